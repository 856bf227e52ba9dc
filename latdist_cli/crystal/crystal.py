"""All the atoms of a crystal, as the comparison of atoms needs them."""


class Crystal:
    pass
