"""Decompress bzip2 and xz files of several streams, as parallel compressors write them.

Python's own readers take whatever they cannot decode after the first stream for trailing rubbish,
and end there without a word.
"""

from collections.abc import Callable
from typing import Any

_READ_BYTES = 1 << 16


class MultiStreamReader:
    """Decompresses a file's streams one after another.

    A stream may be followed by zeros, another stream or the end. Anything else is an error.
    """

    def __init__(self, new_decompressor: Callable[[], Any], file: Any) -> None:
        self._new_decompressor = new_decompressor
        self._decompressor = new_decompressor()
        self._file = file

    def read(self, size: int) -> bytes:
        """Read up to ``size`` bytes. The result is empty only at the end."""
        while True:
            compressed = b""
            if self._decompressor.eof:
                compressed = self._start_of_next_stream()
                if not compressed:
                    return b""
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input:
                compressed = self._file.read(_READ_BYTES)
                if not compressed:
                    raise EOFError
            if plain := self._decompressor.decompress(compressed, size):
                return plain

    def _start_of_next_stream(self) -> bytes:
        """Skip the zeros after a stream, and return what follows, which is nothing at the end."""
        data: bytes = self._decompressor.unused_data.lstrip(b"\0")
        while not data:
            more = self._file.read(_READ_BYTES)
            if not more:
                break
            data = more.lstrip(b"\0")
        return data
