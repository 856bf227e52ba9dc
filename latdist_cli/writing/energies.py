"""The table beside extracted files, of the energies and other values that their own text does not hold."""

import csv
from collections.abc import Container, Iterator, Mapping

from latdist_cli.reading.pieces import Piece, pieces_of
from latdist_cli.reading.sources.source import Source
from latdist_cli.support.errors import InputError
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.text import unguard_formula
from latdist_cli.writing.tables import csv_field, property_names

ENERGIES = "energies.csv"

Rows = Mapping[str, Mapping[str, float]]  # by ID


def is_held_by(name: str, data: bytes, values: Mapping[str, float]) -> bool:
    """Whether reading the file gives the values again."""
    derived = ("density", "energy_per_atom") if "energy" in values else ("density",)
    if not (stated := {key: value for key, value in values.items() if key not in derived}):
        return True
    try:
        piece = next(pieces_of(Source(name, data=data)), None)
        return isinstance(piece, Piece) and stated.items() <= piece.block.load().properties.items()
    except InputError:  # a table's CIF has not been read, if the row gives the cell too
        return False


def earlier_rows(ours: OurFiles, but: Container[str]) -> dict[str, dict[str, float]]:
    """The files of an earlier run stay in the folder, and so must their values."""
    if not ours.holds(ENERGIES):
        return {}
    with (ours.path / ENERGIES).open(encoding="utf-8", newline="") as lines:
        rows = {row.pop("ID"): row for row in csv.DictReader(lines) if row["ID"] not in but}
    return {name: {unguard_formula(key): float(x) for key, x in row.items() if x} for name, row in rows.items()}


def energies_csv(rows: Rows) -> Iterator[str]:
    headings = property_names(rows.values())
    yield ",".join(["ID", *map(csv_field, headings)]) + "\n"
    for name, values in rows.items():
        yield ",".join([name, *(repr(values[key]) if key in values else "" for key in headings)]) + "\n"
