"""What VASP writes: vasprun.xml and XDATCAR."""

import functools
import itertools
import re
from collections.abc import Iterator

from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.arithmetic import times, vectors_in
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.elements import species_of
from latdist_cli.reading.formats.steps import NO_STEP, last_step
from latdist_cli.reading.formats.vasp.poscar import read_poscar
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

CUT_SYMBOLS = {"r": "Zr", "X": "Xe"}  # as some versions write them


def element(text: str, tag: str, start: int, end: int) -> str:
    """The last whole XML element of this name in that part of the text, from the end of its opening tag."""
    close = text.rfind(f"</{tag}>", start, end)
    opening = max(text.rfind(f"<{tag}{after}", start, close) for after in "> ") if close >= 0 else -1
    return text[text.find(">", opening) + 1 : close] if opening >= 0 else ""


def item(text: str, name: str) -> float | None:
    match = re.search(rf'name="{name}"[^>]*>([^<]*)<', text)
    return number(match[1]) if match else None


def rows_of(text: str, name: str, row: str) -> list[str]:
    array = re.search(rf'(?s)name="{name}".*?</v?array>', text)
    return re.findall(rf"{row}([^<]*)<", array[0]) if array else []


def load_vasprun(species: str, structure: str, enthalpy: float | None, finished: bool) -> Structure:
    symbols = [symbol.strip() for symbol in rows_of(species, "atoms", r"<rc>\s*<c>")]
    edges, places = (vectors_in(rows_of(structure, name, "<v>"), in_columns=True) for name in ("basis", "positions"))
    if len(edges) != 3 or len(places) != len(symbols):
        raise InputError(f"not valid vasprun.xml: its last structure does not have a cell and {len(symbols):,} atoms")
    elements = [species_of(CUT_SYMBOLS.get(symbol, symbol)) for symbol in symbols]
    return last_step(edges, times(places, edges), elements, enthalpy, finished)


def read_vasprun(text: str) -> Iterator[Block]:
    """The last structure with an energy, or else the last of all. A step's own energy holds its pV."""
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
    yield Block("1", "", len(structure), functools.partial(load_vasprun, species, structure, energy, finished))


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
