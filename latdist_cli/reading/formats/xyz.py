"""POSCAR and extended XYZ, through ASE."""

import functools
import importlib.util
import io
import itertools
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from latdist_cli.crystal.structure import Block, Declared, NoStructures, Sites, Structure
from latdist_cli.geometry.parameters import MAX_LENGTH, check_length
from latdist_cli.reading.model import PLANES
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

ENERGY_KEYS = ("energy", "total_energy", "ref_energy", "dft_energy", "free_energy", "enthalpy")
STATES_CELL = re.compile(r"\blattice[\"']?\s*=|^VEC1\s", re.I | re.M)
NEXT_POSCAR = re.compile(  # a title, a scale, three edges, the symbols if any, and the counts
    r"^.*\n[ \t]*-?[\d.]+[ \t]*\n(?:(?:[ \t]*+[-+\d.eE]++){3}[ \t]*\n){3}(?:[ \t]*[A-Z].*\n){0,9}[ \t]*\d[\d \t]*$",
    re.M,
)
VACUUM = 20.0  # Å


def require_ase(format_name: str) -> None:
    if importlib.util.find_spec("ase") is None:
        raise InputError(f"reading {format_name} needs ASE: pip install ase")


def parse_with_ase(text: str, format_name: str) -> Any:
    with warnings.catch_warnings(action="ignore"):
        from ase.io.extxyz import read_xyz
        from ase.io.vasp import read_vasp

        try:
            return read_vasp(io.StringIO(text)) if format_name == "POSCAR" else next(read_xyz(io.StringIO(text), 0))
        except Exception as error:  # ASE has no one type for a bad file
            raise InputError(f"not valid {format_name} ({type(error).__name__}: {str(error)[:100]})") from None


def structure_of(atoms: Any, elements: list[str]) -> Structure:
    basis, positions = np.array(atoms.cell), np.array(atoms.positions)
    if not (abs(basis) <= MAX_LENGTH).all() or not (abs(positions) <= 1e3 * MAX_LENGTH).all():
        raise InputError("the cell or a position is not a finite number within the limits")
    only_plane = None
    for plane, (first, second, across) in PLANES.items():
        normal = np.cross(basis[first], basis[second])
        if not basis[across].any() and normal.any():
            normal /= np.linalg.norm(normal)
            thickness = np.ptp(positions @ normal) if elements else 0
            basis[across], only_plane = normal * (2 * thickness + VACUUM), plane
    lengths = np.linalg.norm(basis, axis=1)
    for name, length in zip("abc", lengths, strict=True):
        check_length(name, length)
    if not abs(np.linalg.det(basis)) > 1e-12 * lengths.prod():
        raise InputError("impossible cell: its edges enclose no volume")
    sites = Sites(elements, positions @ np.linalg.inv(basis), occupancies_of(atoms)) if elements else None
    structure = Structure([(x, y, z) for x, y, z in basis.tolist()], Declared(centring="P"), sites)
    structure.only_plane = only_plane
    structure.open_axes = frozenset() if only_plane else frozenset(np.flatnonzero(~atoms.pbc).tolist())
    return structure


def occupancies_of(atoms: Any) -> Any:
    column = atoms.arrays.get("occupancy", atoms.arrays.get("occupancies"))
    usable = column is not None and column.ndim == 1 and column.dtype.kind in "fi" and np.isfinite(column).all()
    return column.astype(float) if usable else np.ones(len(atoms))


def load_poscar(text: str) -> Structure:
    """ASE needs one line of symbols and one of counts; VASP 4 writes no symbols, and VASP 5 wraps long lines."""
    lines = text.split("\n")
    rest = [re.split("[!#]", line)[0].split() for line in lines[5:100]]
    symbol_lines = list(itertools.takewhile(lambda words: words and not words[0].isdecimal(), rest))
    count_lines = list(itertools.takewhile(lambda words: words and words[0].isdecimal(), rest[len(symbol_lines) :]))
    symbols = [re.split("[_/.]", word)[0] for words in symbol_lines for word in words]
    counts = [word for words in count_lines for word in itertools.takewhile(str.isdecimal, words)]
    if not counts or len(symbols) not in (0, len(counts)):
        raise InputError("not valid POSCAR: line 6 or 7 must count the atoms of each element")
    body = lines[5 + len(symbol_lines) + len(count_lines) :]
    total = sum(int(count[:12]) for count in counts)
    if total >= len(body):
        raise InputError(f"not valid POSCAR: it counts {total:,} atoms, but ends before the last")
    body = body[: total + (2 if body[0].strip()[:1] in ("s", "S") else 1)]
    atoms = parse_with_ase("\n".join([*lines[:5], "H", str(total), *body, ""]), "POSCAR")
    names = [symbol.title() for symbol in symbols] or [f"?{index}" for index in range(len(counts))]
    return structure_of(atoms, [name for name, count in zip(names, counts, strict=True) for _ in range(int(count))])


def read_poscar(text: str) -> Iterator[Block]:
    """One, or many in a row, as USPEX gathers them."""
    require_ase("POSCAR")
    starts = [0, *(header.start() for header in NEXT_POSCAR.finditer(text) if header.start()), len(text)]
    line = 1
    for count, (start, end) in enumerate(itertools.pairwise(starts), start=1):
        part = text[start:end]
        name = next(iter(part.partition("\n")[0].split()), str(count))
        where = f"structure {count} (line {line})" if len(starts) > 2 else ""
        yield Block(name, where, len(part), functools.partial(load_poscar, part))
        line += part.count("\n")


def load_frame(text: str) -> Structure:
    count, comment, rest = text.split("\n", 2)
    if not STATES_CELL.search(text):
        raise InputError("no Lattice= on the comment line")
    comment = re.sub(r"(?i)\blattice(?=\s*=)", "Lattice", comment)
    atoms = parse_with_ase(f"{count}\n{comment}\n{rest}", "extended XYZ")
    structure = structure_of(atoms, atoms.get_chemical_symbols())
    stated = {key.lower(): value for key, value in (atoms.info | (atoms.calc.results if atoms.calc else {})).items()}
    energy = next((number(str(stated[key])) for key in ENERGY_KEYS if key in stated), None)
    if energy is not None and math.isfinite(energy):
        structure.properties["energy"] = energy
        if len(atoms):
            structure.properties["energy_per_atom"] = energy / len(atoms)
    return structure


def read_xyz(text: str) -> Iterator[Block]:
    if not STATES_CELL.search(text):
        raise NoStructures("no cell: an XYZ file needs Lattice= on its comment line")
    require_ase("extended XYZ")
    lines, start = text.rstrip().split("\n"), 0
    for frame in itertools.count(1):
        while start < len(lines) and not lines[start].strip():
            start += 1
        if start == len(lines):
            return
        if not re.fullmatch(r"[0-9]{1,12}", lines[start].strip()):
            raise InputError(f"line {start + 1}: expected a number of atoms, not {quoted(lines[start])}")
        end = start + 2 + int(lines[start])
        if end > len(lines):
            raise InputError(f"frame {frame} (line {start + 1}): the file ends before its last atom")
        while end < len(lines) and lines[end].startswith("VEC"):
            end += 1
        part = "\n".join([*lines[start:end], ""])
        yield Block(str(frame), f"frame {frame} (line {start + 1})", len(part), functools.partial(load_frame, part))
        start = end
