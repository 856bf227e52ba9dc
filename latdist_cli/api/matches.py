"""The atoms of two structures."""

from typing import Unpack

from latdist_cli.api.inputs import MatchOptions, inputs_of, is_collection, reader_and_limits
from latdist_cli.matching.matcher import Match
from latdist_cli.search.pair.atoms import AtomsOfTwo
from latdist_cli.search.pair.run import read_atoms


def atoms_of(a: object, b: object, same_volume: bool, options: MatchOptions) -> AtomsOfTwo:
    if is_collection(a) or is_collection(b):
        raise TypeError("expected a path, an ASE Atoms, a pymatgen Structure or a gemmi SmallStructure for each")
    reader, limits = reader_and_limits(None, options, same_volume=same_volume)
    return read_atoms(reader, inputs_of([a, b]), limits)


def match(a: object, b: object, *, same_volume: bool = False, **options: Unpack[MatchOptions]) -> Match | None:
    """The best match of two structures' atoms, as (rmsd, max_shift, mirrored) with `.strain`; None if there is none.

    The options are `preset`, `shift`, `strain`, `ignore` and `mirror`, and those of `read`.
    """
    best = atoms_of(a, b, same_volume, options).best()
    return best and best[0]


def why_no_match(a: object, b: object, *, same_volume: bool = False, **options: Unpack[MatchOptions]) -> str | None:
    """What `latdist pair --atoms` says where `match` gives None; None if they do match."""
    atoms = atoms_of(a, b, same_volume, options)
    return None if atoms.best() else atoms.why_no_match()
