"""A file as a stream of bytes or of lines, which can be read again from its start."""

import functools
import io
import itertools
import os
from collections.abc import Iterable, Iterator

from latdist_cli.reading.sources.signs import FAR_ENOUGH
from latdist_cli.reading.sources.source import Source
from latdist_cli.reading.sources.unpack import MAX_BYTES, TOO_LARGE, joined, unpacked_chunks
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import Decoder, decode, plain

PART = 1 << 16


def lines_in(text: str) -> Iterator[Iterable[str]]:
    """A few at a time, as a StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + PART) + 1 or len(text)
        yield (text[start:end],) if text.find("\n", start, end - 1) < 0 else io.StringIO(text[start:end])
        start = end


class Contents:
    """Iterating gives the lines, with their ends. A file that `is_short` is all in `start`, and is opened once."""

    def __init__(self, source: Source) -> None:
        self.source, self.name = source, source.member or source.path
        self.guessed = False  # at a code page, in the text so far
        self.made_plain = False
        chunks, self.start = self.unpacked(), b""
        while len(self.start) <= FAR_ENOUGH and (chunk := next(chunks, b"")):
            self.start += chunk
        self.is_short = len(self.start) <= FAR_ENOUGH

    def unpacked(self) -> Iterator[bytes]:
        data = self.source.data
        with open(self.source.path, "rb") if data is None else io.BytesIO(data) as stream:
            yield from unpacked_chunks(stream)

    def chunks(self) -> Iterable[bytes]:
        return [self.start] if self.is_short else self.unpacked()

    def is_as_on_disk(self) -> bool:
        if self.source.data is not None:
            return False
        with open(self.source.path, "rb") as stream:
            return stream.read(8) == self.start[:8]

    def whole(self) -> bytes:
        if not self.is_short and self.source.data is None and os.path.getsize(self.source.path) > MAX_BYTES:
            raise InputError(TOO_LARGE)
        return joined(self.chunks())

    def _decoded(self, chunks: Iterable[bytes]) -> Iterator[str]:
        decoder = Decoder()
        for part in decoder.parts(chunks):
            if decoder.waiting > MAX_BYTES:
                raise InputError(TOO_LARGE)
            self.guessed |= decoder.guessed
            yield part

    @functools.cached_property
    def head(self) -> str:
        """The text of `start`, which may end within a character."""
        return "".join(self._decoded([self.start])) if self.is_short else decode(self.start)

    def text(self) -> str:
        return self.head if self.is_short else "".join(self._decoded([self.whole()]))

    def parts(self) -> Iterable[str]:
        """The text, many whole lines at a time."""
        parts = [self.head] if self.is_short else self._decoded(self.chunks())
        return map(plain, parts) if self.made_plain else parts

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(itertools.chain.from_iterable(map(lines_in, self.parts())))
