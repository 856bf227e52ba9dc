"""Bytes to text, text to numbers, and names that are safe to show."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from latdist_cli.support.errors import InputError

MARKS = (  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
STRAY_BYTES = dict(enumerate(bytes(range(0x80, 0x100)).decode("cp1252", "replace"), start=0xDC80))
STRAY_BYTE = re.compile("[\udc80-\udcff]")
TYPOGRAPHY = str.maketrans("−–‐‑‘’“”", "----''\"\"", "\u200b\u200e\u200f\ufeff")
NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:\(\d+\))?(?:[ed]([-+]?\d+))?(?:\(\d+\))?", re.I | re.A)
FORMULA = re.compile(r"'*[-=+@]")
DIGITS = re.compile(r"([0-9]{1,100})")


def encoding_of(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for first_zero, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first_zero::2].count(0) > len(head) / 3 and head[1 - first_zero :: 2].count(0) < len(head) / 20:
            return encoding
    return "utf-8"


class Decoder:
    """The text of a file in any common encoding, with plain line ends."""

    guessed = False  # as nothing in a file says which code page it uses
    waiting = 0  # the characters of a line that has not ended yet

    def parts(self, chunks: Iterable[bytes]) -> Iterator[str]:
        """A part for each chunk, of whole lines or empty."""
        chunks = iter(chunks)
        chunk = next(chunks, b"")
        encoding = encoding_of(chunk)
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "replace")
        held: list[str] = []
        is_first = is_blank = True
        while chunk:
            following = next(chunks, b"")
            text = decoder.decode(chunk, not following).replace("\ufeff", "")
            if not text.isascii() and STRAY_BYTE.search(text):  # Windows' Latin-1, throughout or in a pasted line
                text, self.guessed = text.translate(STRAY_BYTES), True
            if is_first and "\0" in (text if following else text.rstrip("\0\x1a"))[:1000]:
                raise InputError("not a text file")
            if not following:
                part = "".join([*held, text]).rstrip("\0\x1a")
            elif end := text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1:
                part, held, self.waiting = "".join([*held, text[:end]]), [text[end:]], 0
            else:
                part, held, self.waiting = "", [*held, text], self.waiting + len(text)
            is_first, is_blank, chunk = False, is_blank and (not part or part.isspace()), following
            if following or not is_blank:
                yield re.sub(r"\r+\n|\r", "\n", part) if "\r" in part else part
        if is_blank:
            raise InputError("the file is empty")


def decode(data: bytes) -> str:
    return "".join(Decoder().parts([data]))


def plain(text: str) -> str:
    """Without what word processors put in: curly quotes, long minus signs, odd spaces, subscripts."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(TYPOGRAPHY)


def number(text: str) -> float | None:
    """A finite decimal number, less any standard uncertainty; None for all else."""
    try:
        value = float(text)
    except ValueError:
        match = NUMBER.fullmatch(plain(text).strip())
        value = float(f"{match[1]}e{match[2] or 0}") if match else math.nan
    return value if math.isfinite(value) and "_" not in text else None  # Python reads 1_0 as 10


def required_number(name: str, text: str) -> float:
    value = number(text)
    if value is None:
        hint = "; write a decimal point, not a comma" if number(text.replace(",", ".")) is not None else ""
        raise InputError(f"{name} is not a number: {quoted(text)}{hint}")
    return value


def quoted(text: str) -> str:
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def some(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def escaped(character: str) -> str:
    code = ord(character)
    if 0xDC80 <= code <= 0xDCFF:  # how Python carries a byte that is not UTF-8
        code -= 0xDC00
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


def printable(text: str) -> str:
    """Valid Unicode on one line. Spaces at the ends are escaped too, as table readers trim them."""
    if text.isprintable() and text == text.strip():
        return text
    ends = (0, len(text) - 1)
    return "".join(c if c.isprintable() and not (c == " " and i in ends) else escaped(c) for i, c in enumerate(text))


def guard_formula(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run."""
    return f"'{text}" if FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def natural_key(text: str) -> tuple[tuple[str | int, ...], str]:
    """Sorts 2 before 10."""
    return tuple(int(part) if i % 2 else part for i, part in enumerate(DIGITS.split(text))), text


def duration(seconds: float) -> str:
    for unit, length, enough in (("days", 86400, 2), ("h", 3600, 1.5), ("min", 60, 1.5)):
        if seconds >= enough * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.{0 if seconds >= 10 else 1}f} s"


def percent(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10 if whole else 100:g}%"


def disk_size(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"
