"""Turn bytes into UTF-8 text: by a byte-order mark or ``--encoding``, or else as they are."""

import codecs
import re
from collections.abc import Iterator

from analysis.reading.bytes.streams import ByteStream
from analysis.reading.report import InputReport

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class UndecodableError(Exception):
    """Text cannot be decoded. All before it was yielded, so the consumer knows the line."""


def utf8_chunks(stream: ByteStream, encoding: str | None, report: InputReport) -> Iterator[bytes]:
    """Yield the stream as UTF-8 without a byte-order mark."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS if stream.peek(4).startswith(mark))
    name = next(marked, encoding or "utf-8")
    decoder = codecs.getincrementaldecoder(name)()
    for chunk in stream.chunks():
        try:
            text = decoder.decode(chunk, final=not stream.peek(1))
            yield without_inner_boms(text, report).encode()
        except UnicodeDecodeError as error:
            yield error.object[: error.start].decode(name, "replace").encode()
            raise UndecodableError(describe_undecodable(error, name)) from None
        except UnicodeError as error:
            raise UndecodableError(f"this is not {name} text ({error}).") from None


def describe_undecodable(error: UnicodeDecodeError, encoding: str) -> str:
    """Word the refusal of a byte, with the option that reads it."""
    return (
        f"the byte 0x{error.object[error.start]:02x} is not {encoding} text. Save the file as"
        " UTF-8, or give the --encoding of all the files: cp1252 is what Excel writes in the"
        " Americas and Western Europe."
    )


def without_inner_boms(text: str, report: InputReport) -> str:
    """Remove byte-order marks from the starts of lines, where concatenating files leaves them."""
    if "\ufeff" in text:
        text, removed = re.subn("(?<![^\r\n])\ufeff", "", text)
        report.tally("Removed {:,} byte-order mark(s) from inside the file.", removed)
    return text
