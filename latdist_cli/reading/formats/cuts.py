"""The signs of a file cut short, as a running job leaves it."""

import re

CUT_NUMBER = "the file ends within a number, so it may be cut short"
FEWEST_DECIMALS = 3


def cut_short(sign: str) -> str:
    return f"{sign}, so it may be cut short"


def decimals_of(word: str) -> int | None:
    match = re.fullmatch(r"[-+]?\d*(?:\.(\d*))?", word)
    return len(match[1] or "") if match else None


def ends_within_a_number(text: str, lines_alike: int = 3) -> bool:
    """Whether the last line lacks its end, and is like the lines above but for fewer decimals in its last number."""
    if text[-1:].isspace():
        return False
    *above, last = (
        [decimals_of(word) for word in line.split()] for line in text[-1000:].split("\n")[-1 - lines_alike :]
    )
    alike = {tuple(row) for row in above if len(row) == len(last) and row and row[-1] is not None}
    if len(alike) != 1 or last[-1] is None:
        return False
    *others, usual = alike.pop()
    return others == last[:-1] and (usual or 0) >= max(FEWEST_DECIMALS, last[-1] + 1)
