import pytest

from analysis.reading.options import ReadOptions
from analysis.reading.report import InputReport
from analysis.streams.lines import LineReader
from furl.graph.batch import Batch

CSV = [b"1,2\n", b"2,3\n", b"3,1\n"]
JSON = [b'{"from":%s,"to":%s}\n' % tuple(row.strip().split(b",")) for row in CSV]


def pairs_from(reader, *pieces):
    blocks = [each.without_bad_rows(skip=True) for piece in pieces for each in reader.push(piece)]
    return [pair for each in blocks for pair in Batch(each.sources, each.targets).pairs()]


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
    assert pairs_from(lines, *pieces) == [("1", "2"), ("2", "3"), ("3", "1")]


@pytest.mark.parametrize("count", [30, 300])
@pytest.mark.parametrize("piece", [1, 7, 100_000])
@pytest.mark.parametrize("line_end", [b"\r", b"\r\n", b"\n"])
@pytest.mark.parametrize("template", ["n{},n{}", '{{"from":"n{}","to":"n{}"}}'])
def test_a_line_is_read_once_it_has_ended_in_any_way(template, line_end, piece, count):
    report = InputReport("stream")
    lines = LineReader(ReadOptions(), report)
    text = b"".join(rows_like(template, count)).replace(b"\n", line_end)
    pairs = pairs_from(
        lines, *(text[start : start + piece] for start in range(0, len(text), piece))
    )
    assert pairs == [(f"n{n}", f"n{n + 1}") for n in range(count)]
    assert (lines.line, lines.unfinished, report.skipped_rows) == (count + 1, b"", 0)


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
        [b"ping\tpong\n"],
        [b"test 1\n", b"test 2\n"],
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
        pairs += pairs_from(reader, piece)
        if reader.has_layout:
            state, reader = reader.state(), LineReader(ReadOptions(), report)
            reader.resume(sent, len(sent), state)
    assert sorted(pairs) == [(f"n{n}", f"n{n + 1}") for n in range(8)]
    assert len(pairs) + report.skipped_rows == len(rows) + len(test_messages)


@pytest.mark.parametrize("message", [b"hello world\n", b"Hello, world!\n", b'{"a":"b","c":"d"}\n'])
def test_a_lone_message_is_no_edge_even_when_the_watch_stops(message):
    reader = LineReader(ReadOptions(), InputReport("stream"))
    assert (reader.push(message), reader.stop_waiting(), reader.offset) == ([], [], 0)


def test_a_settled_layout_stays():
    reader = LineReader(ReadOptions(), report := InputReport("stream"))
    assert len(pairs_from(reader, b"".join(rows_like("{},{}", 100)))) == 100
    assert len(pairs_from(reader, b"at some frame\n" * 300)) == 0
    assert (pairs_from(reader, b"1,5\n"), report.skipped_rows) == ([("1", "5")], 300)


def test_a_layout_that_an_earlier_release_took_from_a_test_message_gives_way():
    reader = LineReader(ReadOptions(), InputReport("stream", skipped_rows=5000))
    reader.resume(b"hello world\n", 12, {"line": 5002})
    assert len(pairs_from(reader, b"".join(JSON))) == 3
