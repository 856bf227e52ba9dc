"""Elements from the labels that files give atoms. One that stays unknown keeps its label, after a question mark."""

import functools
import re

import gemmi

Known = frozenset[str]


def is_element(symbol: str) -> bool:
    element = gemmi.Element(symbol)
    return bool(element.atomic_number) and element.name == symbol


def letters_of(label: str) -> str:
    return re.split(r"[^A-Za-z]", label.strip("'\" "), maxsplit=1)[0]


@functools.lru_cache(maxsize=16384)
def element_of(raw: str, is_label: bool, known: Known = frozenset()) -> str:
    """Of a type such as Fe3+ or a label such as C12. The elements `known` to be in the crystal settle doubts."""
    letters = letters_of(raw)
    if is_label or not is_element(letters.title()):
        listed = known.intersection((letters[:2].title(), letters[:1].upper()))
        if len(listed) == 1 and not (letters.istitle() and is_element(letters)):
            return min(listed)
    possible = [name for name in dict.fromkeys((letters.title(), letters[:1].upper())) if is_element(name)]
    if len(letters) > 2 and letters[:2].istitle() and is_element(letters[:2]):  # Sia, Sib
        return letters[:2]
    if len(letters) > 2 or not possible or (is_label and len(possible) == 2 and not letters.istitle()):
        return f"?{letters or raw}"  # HO1 may be holmium, or the hydrogen of O1
    return possible[0]


@functools.lru_cache(maxsize=16384)
def species_of(label: str) -> str:
    """Of a calculation's species, such as Fe2, 2Fe, Fe_pv or FE. Unknown ones stay apart by their whole labels."""
    symbol = letters_of(label.lstrip("0123456789")).title()
    return symbol if is_element(symbol) else f"?{label}"


def formula_of(text: str) -> list[tuple[str, float]]:
    """Each element with its count, in order; empty unless the whole text is such a formula."""
    if not re.fullmatch(r"(?:\s*+[A-Z][a-z]?+(?:\d++\.?+\d*+)?+)++\s*", text):
        return []
    terms = [(symbol, float(count or 1)) for symbol, count in re.findall(r"([A-Z][a-z]?)([\d.]*)", text)]
    return terms if all(is_element(symbol) for symbol, _ in terms) else []
