"""Decompress bzip2 and xz files of several streams, as parallel compressors write them.

Python's own readers take whatever they cannot decode after the first stream for trailing rubbish,
and end there without a word.
"""

from collections.abc import Callable
from typing import Any

_READ_BYTES = 1 << 16


class JoinedStreams:
    """After a stream there may be zeros, another stream or the end. Anything else is an error."""

    def __init__(self, decompressor: Callable[[], Any], file: Any) -> None:
        self._new, self._file, self._stream = decompressor, file, decompressor()

    def read(self, size: int) -> bytes:
        """Up to ``size`` bytes, and none only at the end."""
        while True:
            data = b""
            if self._stream.eof:
                data = self._stream.unused_data.lstrip(b"\0")
                while not data and (more := self._file.read(_READ_BYTES)):
                    data = more.lstrip(b"\0")
                if not data:
                    return b""
                self._stream = self._new()
            elif self._stream.needs_input and not (data := self._file.read(_READ_BYTES)):
                raise EOFError
            if plain := self._stream.decompress(data, size):
                return plain
