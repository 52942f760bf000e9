"""Turn text in whatever encoding it was saved in into UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from furl.reading.bytes.streams import ByteStream
from furl.reading.report import InputReport

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows' code pages for scripts other than Latin: Cyrillic, Greek, Hebrew, Arabic, Thai and CJK.
_CODE_PAGES = [f"cp{page}" for page in (1251, 1253, 1255, 1256, 874, 932, 936, 949, 950)]
# Enough text to tell an encoding by.
_SAMPLE_BYTES = 4096
# Text with this many characters outside ASCII for each invalid one is damaged UTF-8.
_MIN_NON_ASCII_PER_INVALID = 3
# Latin scripts have an accent here and there; the others have whole words outside ASCII.
_MAX_LATIN_MEAN_RUN_BYTES = 2.5
_SHIFT_JIS_KANA = re.compile(rb"([\x81-\x83].){3}")

# Western European text has only short runs outside ASCII, each in or beside a word or a number.
_WESTERN_RUN = re.compile(
    rb"(?:(?<=\w)|(?<=\w ))[\x80-\xff]{1,3}(?![\x80-\xff])|(?<![\x80-\xff])[\x80-\xff]{1,3}(?= ?\w)"
)


class UndecodableError(Exception):
    """Text cannot be decoded. All before it was yielded, so the consumer knows the line."""


def utf8_chunks(stream: ByteStream, encoding: str | None, report: InputReport) -> Iterator[bytes]:
    """Yield the stream as UTF-8 without a byte-order mark.

    An encoding that is neither given nor evident is guessed at the first byte outside ASCII,
    however far in that is.
    """
    encoding = _evident_encoding(stream.peek(_SAMPLE_BYTES), encoding)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    for chunk in stream.chunks():
        if decoder is None and chunk.isascii():
            yield chunk
            continue
        if decoder is None:
            encoding = _guess_encoding(chunk + stream.peek(_SAMPLE_BYTES), report)
            decoder = codecs.getincrementaldecoder(encoding)()
        try:
            text = decoder.decode(chunk, final=not stream.peek(1))
            yield without_inner_boms(text, report).encode()
        except UnicodeDecodeError as error:
            yield error.object[: error.start].decode(str(encoding), "replace").encode()
            raise UndecodableError(
                f"the byte 0x{error.object[error.start]:02x} is not {encoding} text. Save the "
                "file as UTF-8, or name its encoding with --encoding."
            ) from None
        except UnicodeError as error:
            raise UndecodableError(f"this is not {encoding} text ({error}).") from None


def as_western_text(line: bytes) -> str | None:
    """Read a line that is not UTF-8 as cp1252, if it looks like that.

    It is for a stream, in which no later text can be waited for to tell other code pages apart.
    """
    if _WESTERN_RUN.sub(b"", line).isascii():
        with suppress(UnicodeError):
            return line.decode("cp1252")
    return None


def without_inner_boms(text: str, report: InputReport) -> str:
    """Remove byte-order marks from the starts of lines, where concatenating files leaves them."""
    if "\ufeff" in text:
        text, removed = re.subn("(?<![^\r\n])\ufeff", "", text)
        report.tally("Removed {:,} byte-order mark(s) from inside the file.", removed)
    return text


def _evident_encoding(head: bytes, chosen: str | None) -> str | None:
    """Take the encoding from a byte-order mark, the user, an XML declaration or zero bytes."""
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
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > len(head) / 8 and fewer <= more / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _guess_encoding(sample: bytes, report: InputReport) -> str:
    """Choose between UTF-8 and a Windows code page, for a sample that is not all ASCII."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    invalid = text.count("\ufffd") - sample.count("\ufffd".encode())
    # Mostly valid text with a bad byte is damaged UTF-8, which is refused at that byte.
    if len(re.findall(r"[^\x00-\x7f]", text)) >= _MIN_NON_ASCII_PER_INVALID * invalid:
        return "utf-8"
    encoding = "cp1252"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > _MAX_LATIN_MEAN_RUN_BYTES * len(runs) or _SHIFT_JIS_KANA.search(
        sample
    ):
        from charset_normalizer import from_bytes

        whole_lines = sample[: sample.rfind(b"\n") + 1] or sample
        best = from_bytes(whole_lines, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    report.note(
        f"The text is not UTF-8, and was read as {encoding}. If names look wrong, set --encoding."
    )
    return encoding
