"""What the name of a file says of its format."""

import re

EXTENSIONS = {
    **dict.fromkeys(("cif", "mcif", "mmcif"), "cif"),
    **dict.fromkeys(("res", "ins"), "shelx"),
    **dict.fromkeys(("csv", "tsv"), "table"),
    **dict.fromkeys(("vasp", "poscar", "contcar"), "poscar"),
    **dict.fromkeys(("xyz", "extxyz"), "xyz"),
}
COMPRESSED = re.compile(r"\.(?:gz|bz2|xz)$", re.I)
POSCAR_NAME = re.compile(r"(?:.*[-_])?(?:poscar|contcar)(?:[-_\d][^.]*|(?:[-_][^.]*)?(?:\.\d+)+)?", re.I)
SPREADSHEET = re.compile(r"\.(?:xls[xmb]?|ods|numbers)$", re.I)


def format_of_name(name: str) -> str | None:
    name = COMPRESSED.sub("", name.rpartition("/")[2])
    stem, _, extension = name.rpartition(".")
    return (stem and EXTENSIONS.get(extension.lower())) or ("poscar" if POSCAR_NAME.fullmatch(name) else None)


def stem_of(name: str) -> str:
    """Without the extensions of formats and of compression."""
    name = COMPRESSED.sub("", name)
    stem, _, extension = name.rpartition(".")
    return stem if stem and extension.lower() in (*EXTENSIONS, "txt", "dat") else name
