"""One line of text that finds one structure: PATH, PATH::BLOCK, ARCHIVE::MEMBER or ARCHIVE::MEMBER::BLOCK."""

import os
import re
from collections.abc import Sequence

from latdist_cli.reading.sources.unpack import decompressed
from latdist_cli.support.text import decode, encoding_of

SEPARATOR = "::"
STANDARD_INPUT = "-"
LATER_COPY = re.compile(r"^#\d+//")  # before the name of a member that its archive has held already
AWKWARD = re.compile(r"%|^[ :]|[ :]$|:(?=:)|[^ -~]")
MISLEADING_START = re.compile(r"[-#=+@'\"\s]")  # an option, a comment, a formula


def percent_encoded(part: str) -> str:
    def encode(match: re.Match[str]) -> str:
        harmless = not match[0].isascii() and match[0].isprintable()
        return match[0] if harmless else "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "surrogateescape"))

    return AWKWARD.sub(encode, part)


def percent_decoded(part: str) -> str:
    data = re.sub(rb"%([0-9A-F]{2})", lambda match: bytes([int(match[1], 16)]), part.encode("utf-8", "surrogateescape"))
    return data.decode("utf-8", "surrogateescape")


def locator_of(path: str, inner: Sequence[str]) -> str:
    if MISLEADING_START.match(path) and path != STANDARD_INPUT:
        path = os.path.join(os.curdir, path)
    if not inner and path.isprintable() and not path.endswith(" "):
        return path
    return SEPARATOR.join(map(percent_encoded, (path, *inner)))


def parse_locator(text: str) -> tuple[str, tuple[str, ...]]:
    """The path, and the names within it. A file of exactly this name comes first."""
    if (SEPARATOR not in text and "%" not in text) or os.path.lexists(text):
        return text, ()
    path, *inner = text.split(SEPARATOR)
    if not os.path.lexists(path) and os.path.lexists(percent_decoded(path)):
        path = percent_decoded(path)
    return path, tuple(map(percent_decoded, inner))


def listed_inputs(data: bytes) -> list[str]:
    """The lines of a list of inputs, without blank ones and comments."""
    data = decompressed(data)
    text = os.fsdecode(data).removeprefix("\ufeff") if encoding_of(data) == "utf-8" else decode(data)
    inputs = []
    for line in text.split("\0") if "\0" in text else re.split(r"[\r\n]+", text):
        trimmed = line.strip()
        if line and os.path.lexists(line):
            inputs.append(line)
        elif trimmed and not trimmed.startswith("#"):
            inputs.append(trimmed[1:-1] if re.fullmatch(r'".+"', trimmed) else trimmed)
    return inputs
