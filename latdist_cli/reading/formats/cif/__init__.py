"""CIF 1.1 and 2.0, mmCIF and magnetic CIF."""
