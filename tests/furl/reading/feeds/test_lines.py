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
