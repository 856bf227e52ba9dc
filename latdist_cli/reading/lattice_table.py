"""Reads back the columns of our own table of lattices."""

import csv
import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted, unguard_formula

TEXT_COLUMNS = ("ID", "source", "locator")


def numeric_columns(lines: Iterable[str]) -> dict[str, Floats]:
    """Those that hold any value. An empty field is NaN."""
    rows = csv.reader(lines)
    names = {k: unguard_formula(name) for k, name in enumerate(next(rows)) if name not in TEXT_COLUMNS}
    table = np.fromiter((float(row[k] or "nan") for row in rows for k in names), float).reshape(-1, len(names))
    return {name: column for name, column in zip(names.values(), table.T, strict=True) if not np.isnan(column).all()}


def locators_in(table: Path) -> dict[str, str]:
    """By ID."""
    with failures_named(table, "read"), table.open(encoding="utf-8", newline="") as lines:
        return {unguard_formula(row["ID"]): unguard_formula(row["locator"]) for row in csv.DictReader(lines)}


def heading_of(columns: dict[str, Floats], name: str) -> str:
    """The heading that the user means, in any case."""
    matches = [name] if name in columns else [each for each in columns if each.casefold() == name.casefold()]
    if len(matches) != 1:
        raise InputError(f"no numeric column {quoted(name)}; there are {', '.join(columns)} (--properties adds more)")
    return matches[0]


def fingerprint(parameters: Iterable[Iterable[float]]) -> str:
    """Tells one list of lattices from another."""
    text = "\n".join(" ".join(f"{value:.6g}" for value in cell) for cell in parameters)
    return hashlib.sha256(text.encode()).hexdigest()


def parameters_in(columns: dict[str, Floats]) -> Floats:
    return np.column_stack([columns[name] for name in NAMES if name in columns])
