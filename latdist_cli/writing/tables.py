"""The CSV tables of lattices and of skipped inputs. Lines end in a newline."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence

from latdist_cli.crystal.options import plane_columns
from latdist_cli.geometry.lattice import parameter_rows
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.geometry.stacks import bases_of_reduced, volumes_of
from latdist_cli.geometry.voronoi import voronoi_cells
from latdist_cli.reading.formats.table.columns import DERIVED_COLUMNS
from latdist_cli.reading.model import ENERGY_JOINED, Entry
from latdist_cli.reading.sources.source import Problem
from latdist_cli.support.text import guard_formula, printable

CHUNK = 4096
LEADING_PROPERTIES = ("density", "energy")
HARMLESS = re.compile(r"[\w./][-\w./:#]*", re.A)


def csv_field(text: str) -> str:
    """A name as one field of valid UTF-8 that no spreadsheet runs or splits."""
    if HARMLESS.fullmatch(text):
        return text
    text = guard_formula(printable(text))
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def geometry_fields(entries: Sequence[Entry], plane: str | None) -> list[str]:
    """For each entry, the columns from a to circumradius."""
    lattices = [entry.lattice for entry in entries]
    parameters, cells = parameter_rows(lattices), voronoi_cells(lattices)
    filled = plane_columns(plane or "ab") if cells.dimension == 2 else range(6)
    template = ",".join("%.12g" if column in filled else "" for column in range(6)) + ",%.10g,%d,%d,%d,%.8g,%.8g"
    cell = [column.tolist() for column in (*parameters.T, volumes_of(bases_of_reduced(parameters)))]
    shape = [column.tolist() for column in (cells.face_count, cells.vertex_count, cells.inradius, cells.circumradius)]
    return [template % row for row in zip(*cell, [entry.lattice_points for entry in entries], *shape, strict=True)]


def property_names(properties: Iterable[Iterable[str]]) -> list[str]:
    present = {name for own in properties for name in own}
    return sorted(present, key=lambda name: (name not in LEADING_PROPERTIES, name == ENERGY_JOINED, name))


def lattices_csv(entries: Sequence[Entry], plane: str | None = None) -> Iterator[str]:
    """A table that reads back to the very same lattices, IDs and properties."""
    properties = property_names(entry.properties for entry in entries)
    yield ",".join(["ID", "source", *NAMES, *DERIVED_COLUMNS, "locator", *map(csv_field, properties)]) + "\n"
    source_field = functools.lru_cache(1)(lambda source: source if source == "-" else csv_field(source))
    for start in range(0, len(entries), CHUNK):
        chunk = entries[start : start + CHUNK]
        for entry, geometry in zip(chunk, geometry_fields(chunk, plane), strict=True):
            fields = [csv_field(entry.id), source_field(entry.source), geometry, csv_field(entry.locator)]
            for name in properties:
                fields.append(repr(entry.properties[name]).removesuffix(".0") if name in entry.properties else "")
            yield ",".join(fields) + "\n"


def skipped_csv(problems: Sequence[Problem]) -> Iterator[str]:
    yield "source,where,cause\n"
    for problem in problems:
        yield ",".join(map(csv_field, (problem.source, problem.where, problem.cause))) + "\n"
