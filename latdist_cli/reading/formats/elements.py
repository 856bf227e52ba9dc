"""Elements from the labels that files give atoms. One that stays unknown keeps its label, after a question mark."""

import functools
import re
from collections.abc import Sequence

import gemmi

from latdist_cli.support.text import some

Known = frozenset[str]

SYMBOLS: dict[float, str] = {z: gemmi.Element(z).name for z in range(1, 119)}
WATER = re.compile(r"(?i)wat(?:er)?[a-z]?")
# Capitals that spell an element, and also a light atom with its place: CA is calcium, or an alpha carbon.
RATHER_LIGHT = frozenset("CF CM CN HE HS NE NH NO OG PA SG".split())  # noqa: SIM905
TWO_READINGS = RATHER_LIGHT.union("CA CD CE CO CS HF HG HO NA NB ND NP OS PB SB".split())  # noqa: SIM905
NO_CAPITALS = re.compile(r"[A-Z][a-z]|C[BGZ]|H[ABN]")  # a file with such a label would have written calcium as Ca


def is_element(symbol: str) -> bool:
    element = gemmi.Element(symbol)
    return bool(element.atomic_number) and element.name == symbol


def letters_of(label: str) -> str:
    return re.split(r"[^A-Za-z]", label.strip("'\" "), maxsplit=1)[0]


@functools.lru_cache(maxsize=16384)
def element_of(raw: str, is_label: bool, known: Known = frozenset()) -> str:
    """Of a type such as Fe3+ or a label such as C12. The elements `known` to be in the crystal settle doubts."""
    letters = letters_of(raw)
    first, two = letters[:1].upper(), letters[:2].title()
    if WATER.fullmatch(letters) or (is_label and first == "W" and "O" in known and "W" not in known):
        return "O"
    if is_element(letters.title()) and (letters.istitle() or letters.upper() not in TWO_READINGS):
        return letters.title()
    if len(listed := known.intersection((two, first))) == 1:
        return min(listed)
    if len(letters) > 2:
        return two if letters[:2] == two and is_element(two) else f"?{letters}"  # Sia, Sib
    possible = [name for name in (two, first) if is_element(name)]
    return possible[0] if len(possible) == 1 or (possible and not is_label) else f"?{letters or raw}"


def elements_of_labels(labels: Sequence[str], known: Known, warnings: list[str]) -> list[str]:
    """Where a label leaves a doubt, the likelier element is taken, with a warning."""
    found = {label: element_of(label, True, known) for label in labels}
    is_organic, guesses = not {"C", "H"}.isdisjoint(found.values()), []
    by_place = any(NO_CAPITALS.fullmatch(letters_of(label)) for label in found)
    for label, name in found.items():
        letters = letters_of(label).upper()
        if name.startswith("?") and letters in TWO_READINGS:
            is_light = by_place or letters in RATHER_LIGHT or (letters == "HO" and is_organic)
            found[label] = letters[0] if is_light else letters.title()
        elif name[0] == "?" or name in (*known, "H", "D") or WATER.fullmatch(letters) or not (known or letters[2:]):
            continue  # what remains is an element that the formula lacks, or the start of a word such as Car
        guesses.append(f"{label} as {found[label]}")
    if guesses:
        warnings.append(f"elements were guessed from the atoms' labels: {some(guesses, 4)}")
    return [found[label] for label in labels]


@functools.lru_cache(maxsize=16384)
def species_of(label: str) -> str:
    """Of a calculation's species, such as Fe2, 2Fe, Fe_pv or FE. Unknown ones stay apart by their whole labels."""
    symbol = letters_of(label.lstrip("0123456789")).title()
    return symbol if is_element(symbol) else "O" if WATER.fullmatch(symbol) else f"?{label}"


def formula_of(text: str) -> list[tuple[str, float]]:
    """Each element with its count, in order; empty unless the whole text is such a formula."""
    if not re.fullmatch(r"(?:\s*+[A-Z][a-z]?+(?:\d++\.?+\d*+)?+)++\s*", text):
        return []
    terms = [(symbol, float(count or 1)) for symbol, count in re.findall(r"([A-Z][a-z]?)([\d.]*)", text)]
    return terms if all(is_element(symbol) for symbol, _ in terms) else []
