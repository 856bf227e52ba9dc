"""The CSV tables of lattices and of skipped inputs. Lines end in a newline."""

from collections.abc import Iterator, Sequence

from latdist_cli.crystal.options import plane_columns
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.geometry.voronoi import voronoi_cells
from latdist_cli.reading.formats.columns import DERIVED_COLUMNS
from latdist_cli.reading.model import Entry
from latdist_cli.reading.sources.source import Problem
from latdist_cli.support.text import guard_formula, printable

CHUNK = 4096
LEADING_PROPERTIES = ("density", "energy")


def csv_field(text: str) -> str:
    """A name as one field of valid UTF-8 that no spreadsheet runs or splits."""
    text = guard_formula(printable(text))
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def parameter_fields(parameters: Sequence[float], plane: str | None) -> list[str]:
    fields = [""] * len(NAMES)
    for column, value in zip(
        plane_columns(plane or "ab") if len(parameters) == 3 else range(6), parameters, strict=True
    ):
        fields[column] = f"{value:.12g}"
    return fields


def lattices_csv(entries: Sequence[Entry], plane: str | None = None) -> Iterator[str]:
    """A table that reads back to the very same lattices, IDs and properties."""
    present = {name for entry in entries for name in entry.properties}
    properties = sorted(present, key=lambda name: (name not in LEADING_PROPERTIES, name))
    yield ",".join(["ID", "source", *NAMES, *DERIVED_COLUMNS, "locator", *map(csv_field, properties)]) + "\n"
    for start in range(0, len(entries), CHUNK):
        chunk = entries[start : start + CHUNK]
        cells = voronoi_cells([entry.lattice for entry in chunk])
        shapes = (x.tolist() for x in (cells.face_count, cells.vertex_count, cells.inradius, cells.circumradius))
        for entry, faces, vertices, inradius, circumradius in zip(chunk, *shapes, strict=True):
            fields = [
                csv_field(entry.id),
                entry.source if entry.source == "-" else csv_field(entry.source),
                *parameter_fields(entry.lattice.parameters, plane),
                f"{entry.lattice.volume:.10g},{entry.lattice_points},{faces},{vertices}",
                f"{inradius:.8g},{circumradius:.8g}",
                csv_field(entry.locator),
                *(
                    repr(entry.properties[name]).removesuffix(".0") if name in entry.properties else ""
                    for name in properties
                ),
            ]
            yield ",".join(fields) + "\n"


def skipped_csv(problems: Sequence[Problem]) -> Iterator[str]:
    yield "source,where,cause\n"
    for problem in problems:
        yield ",".join(map(csv_field, (problem.source, problem.where, problem.cause))) + "\n"
