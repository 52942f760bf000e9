"""Random tables in every dialect are read back, whichever parser each of their blocks takes."""

import io
import random

import pytest

from analysis.reading.bytes import streams
from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.reading.sources import read_input
from furl import InputError
from furl.runtime.progress import silent
from tests.support import records

MEMOS = ["", "x", "two words", '5" disk', "it's", "a,b;c|d\te::f", "50% #1", "é\0", "up\ndown"]


def written(seed):
    """A table's text, its options, and the line, the ends and the memo of each row."""
    chance = random.Random(seed)
    delimiter = chance.choice([",", ";", "|", "\t", " ", "::", "¦"])
    quote, ending = chance.choice('"""\''), chance.choice(["\n", "\r\n", "\r"])
    oddity = chance.choice([0, 0, 0.01, 0.3])  # the share of rows with something irregular
    quotes_all = quote == "'" or chance.random() < 0.2
    memos = chance.sample(
        MEMOS[: -1 if delimiter == " " or quote == "'" else None], chance.randrange(1, 4)
    )

    def cell(text):
        is_unsafe = delimiter in text or "\n" in text or (delimiter == " " and not text.isalnum())
        if quotes_all or is_unsafe:
            text = quote + text.replace(quote, 2 * quote) + quote
        return " " * (chance.random() < oddity) + text

    header = delimiter.join(map(cell, ["source", "target", "memo"]))
    lines, rows, number = [header], [], 2
    for _ in range(chance.choice([1, 40, 900])):
        if rows and chance.random() < oddity:
            lines.append(chance.choice(["", '# a "comment', "% another", header]))
            number += 1
        row = f"u{chance.randrange(30)}", f"u{chance.randrange(30)}", chance.choice(memos)
        cells = row[:2] if rows and not row[2] and chance.random() < oddity else row
        lines.append(delimiter.join(map(cell, cells)))
        rows.append((number, *row))
        number += 1 + row[2].count("\n")
    text = "\n".join(lines).replace("\n", ending) + chance.choice(["", ending])
    return text, {"delimiter": delimiter}, rows


@pytest.mark.parametrize("seed", range(300))
def test_every_row_is_read_back_with_its_line(seed, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", [1000, 4096, 1 << 19][seed % 3])
    text, options, rows = written(seed)
    source, options = io.BytesIO(text.encode()), ReadOptions(**options, details=True)
    found = []
    for block in read_input(source, options, InputReport(""), silent):
        columns = (each.to_pylist() for each in (block.sources, block.targets, block.texts[2]))
        found += zip(block.lines.tolist(), *columns, strict=True)
    assert found == rows


@pytest.mark.parametrize("chunk", [64, 1000, 1 << 19])
@pytest.mark.parametrize("rest", ['c,d,"x"\n', "c,d,x\n"])
def test_a_quote_that_does_not_close_swallows_no_row(chunk, rest, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    text = ("from,to,memo\n" + "a,b,x\n" * 50 + 'b,c,"oops\n' + rest * 50).encode()
    with pytest.raises(InputError, match="line 52: a quote opens"):
        records(text)
    assert records(text, skip_bad_rows=True) == [("a", "b")] * 50 + [("c", "d")] * 50


def test_a_hole_of_nul_bytes_is_refused_in_any_column():
    rows = b"a,b,x\n" * 900
    with pytest.raises(InputError, match=r"line 902: .* damaged"):
        records(b"from,to,memo\n" + rows + b"b,c,x" + bytes(512) + b"x\n" + rows)


@pytest.mark.parametrize("chunk", range(900, 940, 3))
def test_a_block_may_end_anywhere_in_cells_of_several_lines(chunk, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    rows = [f'u{n},u{n + 1},"one\ntwo","""three""\n,four\n"\n' for n in range(200)]
    found = records(("from,to,subject,body\n" + "".join(rows)).encode())
    assert found == [(f"u{n}", f"u{n + 1}") for n in range(200)]
