"""Two clusters, laid over each other, as a PDB file: chain A is the query, and chain B its match."""

from collections.abc import Iterator, Sequence

from latdist_cli.molecules.bonds import ELEMENTS, bonds_within
from latdist_cli.molecules.rmsd import Piece

MOST_SERIALS = 100_000


def pdb_lines(pieces: Sequence[Piece], labels: tuple[str, str]) -> Iterator[str]:
    """The bonds are stated, or a viewer would join each atom to its partner."""
    serial, bonds = 1, list[str]()
    yield from (f"REMARK   1 chain {chain}: {label!a}\n" for chain, label in zip("AB", labels, strict=True))
    for chain, residue in (("A", "QRY"), ("B", "REF")):
        for number, (numbers, ours, theirs) in enumerate(pieces, 1):
            points = ours if chain == "A" else theirs
            ends = bonds_within(points, numbers) + serial if serial + len(points) < MOST_SERIALS else ()
            bonds += (f"CONECT{one:5d}{other:5d}\n" for one, other in ends)
            for element, (x, y, z) in zip((ELEMENTS[k].name.upper() for k in numbers), points.tolist(), strict=True):
                atom = f"HETATM{serial % MOST_SERIALS:5d} {element:>2}   {residue} {chain}{number:4d}"
                yield f"{atom}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00          {element:>2}\n"
                serial += 1
    yield from (*bonds, "END\n")
