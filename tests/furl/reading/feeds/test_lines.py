import pytest

from furl.reading.feeds.lines import LineReader
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport

CSV = [b"1,2\n", b"2,3\n", b"3,1\n"]
JSON = [b'{"from":%s,"to":%s}\n' % tuple(row.strip().split(b",")) for row in CSV]


@pytest.mark.parametrize("trickle", [True, False])
@pytest.mark.parametrize(
    ("first", "rows"),
    [
        *(
            (line, CSV)
            for line in (
                b"",
                b"u,v\n",
                b"# c\nu,v\n",
                b"server starting up\n",
                b"[INFO] started\n",
                b'"abc,1\n',
                b"x\n",
            )
        ),
        *(
            (line, JSON)
            for line in (
                b"",
                b'om":1,"to":2}\n',
                b'{"from":1,"t\n',
                b"garbage\n",
                b'{"msg":"start"}\n',
            )
        ),
    ],
)
def test_a_first_line_that_is_no_edge_misleads_nothing(first, rows, trickle):
    lines = LineReader(ReadOptions(), InputReport("stream"))
    pieces = [first, *rows] if trickle else [first + b"".join(rows)]
    batches = filter(None, map(lines.push, pieces))
    names = [batch.text[start:stop].tobytes() for batch in batches for start, stop in batch.spans]
    assert b"".join(names) == b"122331"


@pytest.mark.parametrize("count", [30, 300])
@pytest.mark.parametrize("piece", [1, 7, 100_000])
@pytest.mark.parametrize("line_end", [b"\r", b"\r\n", b"\n"])
@pytest.mark.parametrize("template", ["n{},n{}", '{{"from":"n{}","to":"n{}"}}'])
def test_a_line_is_read_once_it_has_ended_in_any_way(template, line_end, piece, count):
    report = InputReport("stream")
    lines = LineReader(ReadOptions(), report)
    text = b"".join(rows_like(template, count)).replace(b"\n", line_end)
    batches = [lines.push(text[start : start + piece]) for start in range(0, len(text), piece)]
    pairs = [pair for batch in batches if batch for pair in batch.pairs()]
    assert pairs == [(f"n{n}", f"n{n + 1}") for n in range(count)]
    assert (lines.line, lines.unfinished, report.skipped_rows) == (count + 1, False, 0)


def rows_like(template, count, start=0):
    return [template.format(n, n + 1).encode() + b"\n" for n in range(start, start + count)]


ENVELOPE = (
    '{{"schema":{{"type":"struct","fields":[{{"field":"from"}},{{"field":"to"}}]}},'
    '"payload":{{"from":"n{}","to":"n{}"}}}}'
)


@pytest.mark.parametrize("trickle", [True, False])
@pytest.mark.parametrize("template", ["n{},n{}", '{{"from":"n{}","to":"n{}"}}', ENVELOPE])
@pytest.mark.parametrize(
    "test_messages",
    [
        [],
        [b"test\n"],
        [b"hello world\n"],
        [b"ping pong\n"] * 3,
        [b'{"test":true}\n'],
        [b'{"id":"1","msg":"hello"}\n'],
        [b"test\n"] * 60,
        [b'{"heartbeat":1}\n'] * 60,
    ],
    ids=lambda lines: f"{len(lines)} of {b''.join(lines[:1])}",
)
def test_test_messages_cost_no_record(test_messages, template, trickle):
    """With a restart after each piece, if there is a layout to be saved by then."""
    rows = rows_like(template, 8)
    pieces = [*test_messages[:3], b"".join(test_messages[3:]), *rows[:4], b"".join(rows[4:])]
    report = InputReport("stream")
    reader, sent, pairs = LineReader(ReadOptions(), report), b"", []
    for piece in pieces if trickle else [b"".join(pieces)]:
        sent += piece
        if batch := reader.push(piece):
            pairs += batch.pairs()
        if reader.has_layout:
            state, reader = reader.state(), LineReader(ReadOptions(), report)
            reader.resume(sent, len(sent), state)
    real = [pair for pair in pairs if pair[0].startswith("n")]
    assert sorted(real) == [(f"n{n}", f"n{n + 1}") for n in range(8)]
    assert len(pairs) + report.skipped_rows == len(rows) + len(test_messages)


def test_a_settled_layout_stays():
    reader = LineReader(ReadOptions(), report := InputReport("stream"))
    assert reader.push(b"".join(rows_like("{},{}", 100))).size == 100
    assert reader.push(b"at some frame\n" * 300).size == 0
    assert (reader.push(b"1,5\n").pairs(), report.skipped_rows) == ([("1", "5")], 300)


def test_a_layout_that_an_earlier_release_took_from_a_test_message_gives_way():
    reader = LineReader(ReadOptions(), InputReport("stream", skipped_rows=5000))
    reader.resume(b"hello world\n", 12, {"line": 5002})
    assert reader.push(b"".join(JSON)).size == 3
