"""One frame of extended XYZ. ASE's reader refuses or misreads the spellings of several other programs."""

import dataclasses
import functools
import json
import math
import re
import sys
from collections.abc import Sequence

import gemmi
import numpy as np

from latdist_cli.crystal.energies import with_energy
from latdist_cli.crystal.objects import cartesian_structure, disordered
from latdist_cli.crystal.structure import ATOMS_DAMAGED, Sites, Structure
from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.cuts import CUT_NUMBER, ends_within_a_number
from latdist_cli.reading.formats.elements import species_of
from latdist_cli.reading.formats.vectors import leading_numbers, vectors_of, words_of
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import plain, quoted, required_number

QUOTED = r'"(?:\\.|[^"\\])*+"'
VALUE = (
    rf"""{QUOTED}|'[^']*+'(?!\w)|\[(?:[^][]|\[[^][]*+\])*+\]|\{{[^{{}}]*+\}}|\S*+(?:\s++[-+.\d][^\s=]*+(?!\s*=))*+"""
)
PAIR = re.compile(rf'({QUOTED}|[^\s=",;]++)(?:\s*+=(?:\s++(?![^\s="]++\s*+=))?({VALUE}))?')
BRACKETS = re.compile(r"[][{},]")
PROPERTIES = re.compile(r"(?:[^:]+:[RISL]:[0-9]{1,4}(?::|$))+", re.I)
POSITIONS, SPECIES = ("pos", "positions", "position"), ("species", "symbols", "element", "type", "types")
SYMBOLS = {"D", *(gemmi.Element(z).name for z in range(1, 119))}
MOST_TYPES = 5  # numbers no higher than this are more likely types than hydrogen to boron
ATOMIC_NUMBERS = "the numbers in the column of species were taken for atomic numbers"
TRUTHS = dict.fromkeys(("t", "true", "1"), True) | dict.fromkeys(("f", "false", "0", "none"), False)


def keys_of(comment: str) -> dict[str, str]:
    """In lower case, with their values out of quotes. Of two that differ in case, the usual spelling counts."""
    keys: dict[str, str] = {}
    pairs = [(name.strip("\"'#"), raw) for name, raw in map(re.Match.groups, PAIR.finditer(comment)) if raw is not None]
    names = {name for name, _ in pairs}
    for name, raw in pairs:
        key, value = name.lower(), raw.rstrip(",;").strip("\"' ")
        usual = key.title() if key in ("lattice", "properties") else key
        if name != usual and usual in names and not (key == "lattice" and len(listed(value)) in (3, 9)):
            continue
        if key != "lattice" and raw[:1] not in "\"'[{":  # only a cell may go on without quotes
            value = "".join(value.split()[:1])
        if usual != key and keys.get(key, value) != value:
            raise InputError(f"two different {usual}= on the comment line")
        keys[key] = value
    return keys


def listed(value: str) -> list[str]:
    return words_of(BRACKETS.sub(" ", value))


def finite_numbers(words: list[str]) -> list[float] | None:
    """At speed, if all are as Python writes them."""
    try:
        values = list(map(float, words))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) and "_" not in "".join(words) else None


@functools.lru_cache(maxsize=64)
def periodic_axes(pbc: str) -> list[bool]:
    flags = [word.strip(".\"'").lower() for word in listed(pbc)]
    flags = list(flags[0]) if len(flags) == 1 and flags[0] not in TRUTHS else flags
    if len(flags) not in (1, 3) or not TRUTHS.keys() >= set(flags):
        raise InputError(f"pbc= needs T or F for each axis, not {quoted(pbc)}")
    return [TRUTHS[flag] for flag in (flags * 3)[:3]]


def edges_of(keys: dict[str, str], vectors: Sequence[str], line: int) -> tuple[Floats, list[bool]]:
    """And whether each is periodic. `vectors` are the lines VEC1 to VEC3, from this line on."""
    if vectors:
        if [row.split()[0] for row in vectors] != ["VEC1", "VEC2", "VEC3"][: len(vectors)]:
            raise InputError(f"line {line}: expected VEC1, VEC2 and VEC3 in that order")
        edges = vectors_of([words_of(row)[1:] for row in vectors], line, "an edge of the cell")
        return np.pad(edges, ((0, 3 - len(edges)), (0, 0))), [True] * 3
    if "lattice" not in keys:
        raise InputError("no Lattice= on the comment line")
    lattice = keys["lattice"]
    values = finite_numbers(lattice.split()) or [required_number("a value of Lattice=", x) for x in listed(lattice)]
    commas = "," in lattice and re.search(r"\d,\d", lattice) and re.search(r"\d\s+[-\d]", lattice)
    if len(values) not in (3, 9) or (commas and "." not in lattice):
        hint = "; write a decimal point, not a comma" if commas else ""
        raise InputError(f"Lattice= needs nine numbers, not {quoted(lattice)}{hint}")
    return np.diag(values) if len(values) == 3 else np.array(values).reshape(3, 3), periodic_axes(keys.get("pbc", "T"))


@functools.lru_cache(maxsize=64)
def columns_of(properties: str) -> tuple[dict[str, int], int]:
    """Where each property begins, and how many columns there are."""
    if not PROPERTIES.fullmatch(properties):
        raise InputError(f"Properties= needs name:type:columns for each property, not {quoted(properties)}")
    fields, starts, width = properties.lower().split(":"), {}, 0
    for name, columns in zip(fields[::3], map(int, fields[2::3]), strict=False):
        if columns == (3 if name in POSITIONS else 1):
            starts[name] = width
        width += columns
    return starts, width


def element_numbered(word: str) -> str:
    return gemmi.Element(int(word)).name if re.fullmatch(r"[0-9]{1,3}", word) and 0 < int(word) < 119 else f"?{word}"


def elements_of(columns: dict[str, list[str]], warnings: list[str]) -> list[str]:
    name = next((name for name in SPECIES if name in columns), "")
    labels, numbers = columns.get(name, []), columns.get("z") or columns.get("numbers")
    kinds = set(labels)
    if kinds and kinds <= SYMBOLS:  # beside them, z may as well be a charge
        return list(map(sys.intern, labels))
    if numbers and all(map(str.isdecimal, numbers)):
        return list(map(element_numbered, numbers))
    numbered = name == "species" and all(re.fullmatch(r"[0-9]{1,3}", label) for label in kinds)
    if numbered and max(map(int, kinds), default=0) > max(len(kinds), MOST_TYPES):
        warnings.append(ATOMIC_NUMBERS)
        return list(map(element_numbered, labels))
    return list(map(species_of, labels))


def with_occupancies(sites: Sites, keys: dict[str, str], columns: dict[str, list[str]]) -> Sites | None:
    if shares := columns.get("occupancy") or columns.get("occupancies"):
        values = leading_numbers(shares)
        return dataclasses.replace(sites, occupancies=np.array(values)) if len(values) == len(shares) else None
    kinds = columns.get("spacegroup_kinds") or columns.get("tags")
    if not (kinds and keys.get("occupancy", "").startswith("_JSON ")):
        return sites
    try:
        mixed = disordered(sites, json.loads(keys["occupancy"].removeprefix("_JSON ").replace('\\"', '"')), kinds)
    except (ValueError, TypeError, AttributeError):
        raise InputError("occupancy= is not the table of elements and shares that ASE writes") from None
    return mixed if mixed and np.isfinite(mixed.occupancies).all() else None


def atoms_of(body: str, count: int, properties: str, first_line: int) -> tuple[Floats, dict[str, list[str]]]:
    """The positions and the other columns. Regular lines are split all at once, with a mark at the end of each."""
    starts, width = columns_of(properties)
    if (place := next((starts[name] for name in POSITIONS if name in starts), None)) is None:
        raise InputError("Properties= names no positions (pos:R:3)")
    words, step = body.replace("\n", " \0 ").split(), width + 1
    is_regular = len(words) == count * step and words[width::step].count("\0") == count and "," not in body
    if is_regular and (xyz := finite_numbers(words[place::step] + words[place + 1 :: step] + words[place + 2 :: step])):
        columns = {name: words[start::step] for name, start in starts.items()}
        return np.fromiter(xyz, float, 3 * count).reshape(3, count).T, columns
    rows = [words_of(line) for line in body.split("\n")[:count]]
    for line, row in enumerate(rows, first_line):
        if len(row) < width:
            raise InputError(f"line {line}: an atom needs {width} columns, not {quoted(' '.join(row))}")
    positions = vectors_of([row[place : place + 3] for row in rows], first_line, "a position")
    return positions, {name: [row[start] for row in rows] for name, start in starts.items()}


def load_frame(text: str, count: int, first_line: int) -> Structure:
    _, comment, body = (plain(text).removesuffix("\n") + "\n").split("\n", 2)
    keys = keys_of(comment)
    edges, periodic = edges_of(keys, body.split("\n")[count:-1] if "VEC" in body else [], first_line + 2 + count)
    positions, columns = atoms_of(body, count, keys.get("properties", "species:S:1:pos:R:3"), first_line + 2)
    warnings = [CUT_NUMBER] if ends_within_a_number(text) else []

    structure = cartesian_structure(edges, positions, elements_of(columns, warnings), periodic)
    structure.sites = structure.sites and with_occupancies(structure.sites, keys, columns)
    structure.warnings += warnings + [ATOMS_DAMAGED] * (count > 0 and not structure.sites)
    if with_energy(structure, keys).energy_is_total and count:
        structure.properties["energy_per_atom"] = structure.properties["energy"] / count
        structure.energy_is_total = False
    return structure
