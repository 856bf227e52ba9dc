"""A folder imports only from those before it, and only the command line prints or exits."""

import ast

import pytest
from helpers import ROOT

ORDER = """version support native geometry symmetry matching crystal molecules index reading.sources
reading.formats reading
distance writing pictures matrix search landscape api __init__ cli""".split()  # noqa: SIM905
SOURCES = {".".join(x.relative_to(ROOT).with_suffix("").parts[1:]): x for x in (ROOT / "latdist_cli").rglob("*.py")}


def place_of(module):
    return next(place for place, name in enumerate(ORDER) if f"{module}.".startswith(f"{name}."))


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", ORDER)
def test_imports_run_one_way(folder):
    modules = [module for module in SOURCES if ORDER[place_of(module)] == folder]
    assert modules
    for module in modules:
        for package, _, name in (each.partition(".") for each in imports_in(SOURCES[module])):
            assert package != "latdist_cli" or place_of(name) <= place_of(module), f"{module} imports {name}"
            assert package not in ("click", "tqdm") or folder == "cli", f"{module} imports {package}"


def test_the_manual_lists_the_folders_in_that_order():
    text = (ROOT / "docs/development.md").read_text()
    places = [text.index(f"| `{name.replace('.', '/')}/` |") for name in ORDER if name not in SOURCES]
    assert places == sorted(places)
