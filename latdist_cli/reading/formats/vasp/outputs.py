"""What VASP writes: vasprun.xml, OUTCAR and XDATCAR."""

import functools
import io
import itertools
import re
from collections.abc import Iterator

from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.through_ase import NO_STEP, last_step, lines_from, parsing
from latdist_cli.reading.formats.vasp.poscar import read_poscar
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

KILOBAR = 1 / 1602.176634  # eV/Å³
STEP_ENERGY = "FREE ENERGIE OF THE ION-ELECTRON SYSTEM"


def element(text: str, tag: str, start: int, end: int) -> str:
    """The last whole XML element of this name in that part of the text, from the end of its opening tag."""
    close = text.rfind(f"</{tag}>", start, end)
    opening = max(text.rfind(f"<{tag}{after}", start, close) for after in "> ") if close >= 0 else -1
    return text[text.find(">", opening) + 1 : close] if opening >= 0 else ""


def item(text: str, name: str) -> float | None:
    match = re.search(rf'name="{name}"[^>]*>([^<]*)<', text)
    return number(match[1]) if match else None


def load_vasprun(excerpt: str, enthalpy: float | None, pressure: float, finished: bool) -> Structure:
    with parsing("vasprun.xml"):
        from ase.io.vasp import read_vasp_xml

        atoms = next(read_vasp_xml(io.StringIO(excerpt)))
    energy = None if enthalpy is None else enthalpy - pressure * KILOBAR * atoms.cell.volume
    return last_step(atoms, energy, finished)


def read_vasprun(text: str) -> Iterator[Block]:
    """The last structure with an energy, or else the last of all."""
    finished, energy, end = text.rstrip().endswith("</modeling>"), None, len(text)
    while energy is None and (start := text.rfind("</structure>", 0, end)) >= 0:
        close = text.find("</energy>", start, end)
        if close >= 0 and "<scstep" not in text[start:close]:
            energy = item(text[start:close], "e_fr_energy")
        end = start
    end = len(text) if energy is None else end + len("</structure>")
    species, structure = element(text, "atominfo", 0, end), element(text, "structure", 0, end)
    if not species or not structure:
        raise InputError(NO_STEP)
    if energy is not None:
        # A step's own e_0_energy is wrong in VASP 5, so σ → 0 comes from its last electronic step.
        own = text[text.rfind("</structure>", 0, end - len("</structure>")) + 1 : end]
        smeared = element(own, "scstep", 0, len(own)) or text[end:close]
        zero, free = item(smeared, "e_0_energy"), item(smeared, "e_fr_energy")
        energy += zero - free if zero is not None and free is not None else 0
    species = re.sub(r"<c>r *<", "<c>Zr<", re.sub(r"<c>X *<", "<c>Xe<", species))  # as some versions cut them
    positions = re.search(r'(?s)name="positions".*?</varray>', structure)
    atoms = re.search(r'(?s)name="atoms".*?</array>', species)
    count = atoms[0].count("<rc>") if atoms else 0
    if not positions or positions[0].count("<v>") != count:  # ASE would put the rest at the origin
        raise InputError(f"not valid vasprun.xml: its last structure does not have its {count:,} atoms")
    # Left open, as ASE 3.23 gives a structure outside a step only if the file breaks off.
    excerpt = f'<modeling><atominfo>{species}</atominfo><structure name="initialpos">{structure}</structure>'
    pressure = item(text[: text.find("<atominfo")], "PSTRESS") or 0.0
    yield Block("1", "", len(excerpt), functools.partial(load_vasprun, excerpt, energy, pressure, finished))


def load_outcar(header: list[str], step: str, finished: bool) -> Structure:
    with parsing("OUTCAR"):
        from ase.io.vasp_parsers import vasp_outcar_parsers as outcar

        known = outcar.OutcarHeaderParser([outcar.SpeciesTypes(), outcar.IonsPerSpecies()]).build(header)
        parts = [outcar.Cell(), outcar.PositionsAndForces(), outcar.Energy()]
        atoms = outcar.OutcarChunkParser(known, parts).build(step.split("\n"))
    return last_step(atoms, atoms.calc.results["energy"], finished)


def read_outcar(text: str) -> Iterator[Block]:
    end = text.rfind(STEP_ENERGY)
    if end >= 0 and not re.match(r"(?:.*\n){5}", text[end : end + 1000]):
        end = text.rfind(STEP_ENERGY, 0, end)
    counts, cell, positions = (
        text.rfind(mark, 0, max(end, 0)) for mark in ("ions per type", "direct lattice vectors", "POSITION          ")
    )
    if min(counts, cell, positions) < 0:
        raise InputError(NO_STEP)
    run = text.rfind("ions per type", 0, counts) + 1  # after any earlier run in the same file
    header = [*re.findall(r"(?m)^ *POTCAR:.*", text[run:counts]), lines_from(text, counts, 1)]
    count = sum(map(int, re.findall(r"\d{1,9}", header[-1])))
    step = lines_from(text, cell, 4) + lines_from(text, positions, count + 2) + lines_from(text, end, 5)
    step = re.sub(r"\bML\b", "", step)  # the mark of a step by a learned force field
    finished = text.find("General timing and accounting", end) >= 0
    yield Block("1", "", len(step), functools.partial(load_outcar, header, step, finished))


def load_frame(text: str) -> Structure:
    return next(read_poscar(text)).load()


def has_header(lines: list[str], start: int) -> bool:
    """A title, and then a scale."""
    return start + 1 < len(lines) and len(lines[start + 1].split()) == 1


def read_xdatcar(text: str) -> Iterator[Block]:
    """Every frame, as a POSCAR. The header stands once, or before each frame if the cell varies."""
    lines, start, header, count = text.rstrip().split("\n"), 0, "", 0
    lines[-1] += " " * text[-1].isspace()  # so that the last frame still shows whether its line was finished
    for frame in itertools.count(1):
        if start == len(lines):
            return
        where = f"frame {frame} (line {start + 1})"
        title = lines[start].split() if has_header(lines, start) else []
        if frame == 1 or has_header(lines, start):
            rest = re.match(r"(?:[ \t]*[A-Z].*\n)*((?:[ \t]*\d[\d \t]*\n)+)", "\n".join(lines[start + 5 : start + 25]))
            if not rest:
                raise InputError(f"{where}: no cell and counts of atoms; the file is cut short, or from VASP 4")
            end, count = start + 5 + rest[0].count("\n"), sum(int(word[:12]) for word in rest[1].split())
            header, start = "\n".join(lines[start:end]), end
        if start + count >= len(lines):
            raise InputError(f"{where}: the file ends before its last atom")
        if re.match(r"\s*[-+.\d]", lines[start]):
            raise InputError(f"line {start + 1}: expected 'Direct configuration=', not {quoted(lines[start].strip())}")
        kind = "Cartesian" if lines[start].lstrip().startswith("Cart") else "Direct"
        part = "\n".join([header, kind, *lines[start + 1 : start + 1 + count]])
        start += 1 + count
        name = title[0] if title and (frame > 1 or has_header(lines, start)) else str(frame)  # as of joined POSCARs
        yield Block(name, where, len(part), functools.partial(load_frame, part + "\n" * (start < len(lines))))
