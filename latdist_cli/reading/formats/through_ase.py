"""Parsing with ASE."""

import io
import warnings
from typing import Any

from latdist_cli.support.errors import InputError


def parse_with_ase(text: str, format_name: str) -> Any:
    with warnings.catch_warnings(action="ignore"):
        from ase.io.extxyz import read_xyz
        from ase.io.vasp import read_vasp

        try:
            return read_vasp(io.StringIO(text)) if format_name == "POSCAR" else next(read_xyz(io.StringIO(text), 0))
        except Exception as error:  # ASE has no one type for a bad file
            raise InputError(f"not valid {format_name} ({type(error).__name__}: {str(error)[:100]})") from None
