"""What the name of a file says of its format."""

import re

from latdist_cli.reading.sources.unpack import ARCHIVE_NAME

EXTENSIONS = {
    **dict.fromkeys(("cif", "mcif", "mmcif"), "cif"),
    **dict.fromkeys(("res", "ins"), "shelx"),
    **dict.fromkeys(("csv", "tsv"), "table"),
    **dict.fromkeys(("vasp", "poscar", "contcar"), "poscar"),
    **dict.fromkeys(("xyz", "extxyz"), "xyz"),
}
COMPRESSED = re.compile(r"\.(?:gz|bz2|xz)$", re.I)
POSCAR_NAME = re.compile(r"(?:.*[-_])?(?:poscar|contcar)(?:[-_\d][^.]*|(?:[-_][^.]*)?(?:\.\d+)+)?", re.I)
LIKE_POSCAR = re.compile(r"poscar|contcar|.\.vasp(?![a-z])", re.I)
SPREADSHEET = re.compile(r"\.(?:xls[xmb]?|ods|numbers)$", re.I)

# Formats that are read when named, and in a folder only by --include.
FURTHER_EXTENSIONS = {
    "cell": "castep",
    "castep": "castep_output",
    "pwi": "pw_input",
    "pwo": "pw_output",
    "traj": "traj",
    "pdb": "pdb",
    "parquet": "parquet",
}
FURTHER_NAMES = {"OUTCAR": "outcar", "XDATCAR": "xdatcar", "vasprun.xml": "vasprun", "geometry.in": "aims_input"}

# What to do about the formats that are not read.
UNREAD_STRUCTURES = {
    "latdist": "an index, which is read only when its own folder is named",
    "mol2": "a mol2 file; save it as CIF",
    **dict.fromkeys(
        ("geom", "magres"), "a CASTEP output; give the run's .castep, or save its structure as .cell or CIF"
    ),
    **dict.fromkeys(
        ("xsf", "axsf", "cssr", "gro", "xsd", "car", "vesta", "struct", "lmp", "lammpstrj", "cml", "aselmdb", "gpw"),
        "a format that latdist does not read; save it as CIF or extended XYZ",
    ),
}
UNREAD = {
    **UNREAD_STRUCTURES,
    **dict.fromkeys(("mol", "sdf", "smi"), "a molecule's file, which has no cell; save the crystal as CIF"),
    **dict.fromkeys(("pkl", "pickle", "pckl", "pt"), "a pickle, which could run code; save it as JSON or CIF"),
    **dict.fromkeys(("feather", "npy", "npz"), "a binary table; save it as CSV or Parquet"),
    **dict.fromkeys(("h5", "hdf5", "nc", "yaml", "yml"), "a format that latdist does not read; save it as CIF or CSV"),
    **dict.fromkeys(("7z", "rar", "zst"), "an archive that latdist does not open; save it as .zip or .tar.gz"),
}


def bare_name(path: str) -> str:
    """Without folders and the extension of compression."""
    return COMPRESSED.sub("", path.rpartition("/")[2])


def extension_of(path: str) -> str:
    stem, _, extension = bare_name(path).rpartition(".")
    return extension.lower() if stem else ""


def format_of_name(name: str) -> str | None:
    """Of the names that settle the format, and that a folder's files are taken by."""
    return EXTENSIONS.get(extension_of(name)) or ("poscar" if POSCAR_NAME.fullmatch(bare_name(name)) else None)


def further_format_of_name(name: str) -> str | None:
    by_name = {key.lower(): found for key, found in FURTHER_NAMES.items()}
    return by_name.get(bare_name(name).lower()) or FURTHER_EXTENSIONS.get(extension_of(name))


def may_be_poscar(name: str) -> bool:
    """As POSCAR.relaxed and gatheredPOSCARS are, and read_poscar.py is not: only the text can tell."""
    if not LIKE_POSCAR.search(bare_name(name)) or format_of_name(name) or ARCHIVE_NAME.search(name):
        return False
    return not further_format_of_name(name) and extension_of(name) not in ("json", "db")


def stem_of(name: str) -> str:
    """Without the extensions of formats and of compression."""
    name = COMPRESSED.sub("", name)
    stem, _, extension = name.rpartition(".")
    known = extension.lower() in (*EXTENSIONS, *FURTHER_EXTENSIONS, "txt", "dat", "json", "db")
    return stem if stem and known else name
