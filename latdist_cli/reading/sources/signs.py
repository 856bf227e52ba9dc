"""What the contents of a file say of its format."""

import re

from latdist_cli.support.text import plain

MARKS = {b"- of Ulm": "traj", b"AFFormat": "traj", b"SQLite format 3\0": "database", b"PAR1\x15": "parquet"}
PICKLE = re.compile(rb"PickleTrajectory|\x80[\x02-\x05]")

# In order of trust: a CIF may quote a calculation's input, and an output repeats its input.
SIGNS = {
    "json": r"\A\s*+(?:\{\s*+\"|\[[\s\[]*+\{\s*+\")",
    "vasprun": r"\A\s*+(?:<\?xml[^>]*+>\s*+)?<modeling>",
    "cif": r"(?im)^[ \t]*_cell[._]length_a[ \t]+[\d'\"]",
    "shelx": r"(?im)^CELL[ \t]+[\d.]+[\s=]+\d|^[ \t]+CELL(?:[ \t]+[\d.]+){7}",
    "outcar": r"\A\s*+vasp\.\d.*build|\n ?POTCAR: +\S+ +[A-Z]",
    "pw_output": r"(?m)^[ \t]*Program PWSCF",
    "aims_output": r"Invoking FHI-aims|Begin self-consistency loop",
    "castep_output": r"CCC +AA +SSS +TTTTT +EEEEE +PPPP|\| Welcome to [\w ]*CASTEP",
    "pw_input": r"(?im)^[ \t]*&system\b",
    "castep": r"(?im)^[ \t]*%block[ \t]+lattice_",
    "aims_input": r"(?m)^[ \t]*lattice_vector[ \t]",
    "pdb": r"(?m)^CRYST1[ \t\d]",
    "xdatcar": r"\A(?:.*\n){6,20}?[ \t]*(?:Direct|Cartesian) +configuration *=",
}
# These hold for many a file, so they count only if it is no table of cells.
WEAK_SIGNS = {
    "poscar": r"\A.*\n[ \t]*-?[\d.].*\n(?:(?:[ \t]*[-+]?[\d.][-+\d.eEdD]*\b\.?){3}.*\n){3}",
    "xyz": r"\A\s*\d+[ \t]*\n",
}
ANYWHERE = ("cif", "shelx")  # these may begin with a long list of reflections
FAR_ENOUGH = 2_000_000
STRUCTURE_KEYS = r'"(?:matrix|numbers|__ase_objtype__|lattice_vectors|lattice_vector_a|x-optimade)"\s*:'


def format_of_mark(data: bytes) -> str | None:
    return next((name for mark, name in MARKS.items() if data.startswith(mark)), None)


def format_of_signs(text: str, signs: dict[str, str]) -> str | None:
    head = plain(text[:FAR_ENOUGH])
    return next((name for name, sign in signs.items() if re.search(sign, text if name in ANYWHERE else head)), None)


def shows_structure(head: bytes) -> bool:
    """From the start of a file, so it may miss one."""
    if format_of_mark(head):
        return bool(re.search(rb"\A.{8}ASE-Trajectory|CREATE TABLE (?:systems|crystal)\b", head))
    text = head.decode("utf-8-sig", "replace")
    if "\0" in text:
        return False
    found = format_of_signs(text, SIGNS) or format_of_signs(text[:2000], WEAK_SIGNS)
    if found == "poscar":  # and not just rows of numbers
        return bool(re.search(r"(?im)^[ \t]*(?:direct|cart)", text))
    if found == "xyz":
        return "lattice=" in text.lower()
    return bool(re.search(STRUCTURE_KEYS, text) if found == "json" else found)
