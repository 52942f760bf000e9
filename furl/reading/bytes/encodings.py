"""Turn text in whatever encoding it was saved in into UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from furl.reading.account import Reading
from furl.reading.bytes.streams import ByteStream

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1251, 1253, 1255, 1256, 874, 932, 936, 949, 950)]
_HEAD_BYTES = 4096


class UndecodableError(Exception):
    """Raised right after the last good text, so that the consumer knows the line."""


def utf8_chunks(stream: ByteStream, encoding: str | None, reading: Reading) -> Iterator[bytes]:
    """The stream as UTF-8 without a byte-order mark.

    Unmarked text is decided on at its first byte outside ASCII, however far in that is.
    """
    encoding = _marked_encoding(stream.peek(_HEAD_BYTES), encoding)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    for chunk in stream.chunks():
        if decoder is None and chunk.isascii():
            yield chunk
            continue
        if decoder is None:
            encoding = _guess_encoding(chunk + stream.peek(_HEAD_BYTES), reading)
            decoder = codecs.getincrementaldecoder(encoding)()
        try:
            yield without_inner_marks(
                decoder.decode(chunk, final=not stream.peek(1)), reading
            ).encode()
        except UnicodeDecodeError as error:
            yield error.object[: error.start].decode(str(encoding), "replace").encode()
            raise UndecodableError(
                f"the byte 0x{error.object[error.start]:02x} is not {encoding} text. Save the "
                "file as UTF-8, or name its encoding with --encoding."
            ) from None
        except UnicodeError as error:
            raise UndecodableError(f"this is not {encoding} text ({error}).") from None


def without_inner_marks(text: str, reading: Reading) -> str:
    """Files that were joined have a byte-order mark wherever one of them began."""
    text, found = re.subn("(?<![^\r\n])\ufeff", "", text) if "\ufeff" in text else (text, 0)
    reading.tally("Removed {:,} byte-order mark(s) from inside the file.", found)
    return text


def _marked_encoding(head: bytes, chosen: str | None) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if chosen:
        return chosen
    if declared := re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", head):
        with suppress(LookupError, UnicodeError):
            if "<".encode(declared[1].decode()) == b"<":
                return declared[1].decode()
    # UTF-16 with no mark: ASCII's zero bytes all stand on one side.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_encoding(sample: bytes, reading: Reading) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    invalid = text.count("\ufffd") - sample.count("\ufffd".encode())
    # Mostly valid text with a bad byte is damaged UTF-8, which is refused at that byte.
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 3 * invalid:
        return "utf-8"
    encoding = "cp1252"
    # Latin scripts have an accent here and there; the others, whole words outside ASCII, or kana.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > 2.5 * len(runs) or re.search(rb"([\x81-\x83].){3}", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(
            sample[: sample.rfind(b"\n") + 1] or sample, cp_isolation=_CODE_PAGES
        ).best()
        encoding = best.encoding if best else encoding
    reading.note(
        f"The text is not UTF-8, and was read as {encoding}. If names look wrong, set --encoding."
    )
    return encoding
