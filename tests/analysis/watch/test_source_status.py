"""What a watch says of its source is true: a row's fault, the backlog and the layout."""

import re
import shlex
import subprocess

import pytest

from analysis.watch.output.files import WatchFiles
from tests.analysis.watch.streams import watch_until_idle
from tests.support import append, furlscope, wait_until

CSV = "n{0},n{1},2024-03-01 10:00:00,5.25\n"
JSON = '{{"from":"n{0}","to":"n{1}","time":"2024-03-01 10:00:00","amount":5.25}}\n'


def rows(template, count):
    return "".join(template.format(n, n + 1) for n in range(count)).encode()


@pytest.mark.parametrize("before", [10, 300, 30_000])
@pytest.mark.parametrize(
    ("template", "row", "fault"),
    [
        (CSV, b"a", "has too few fields"),
        (CSV, b"a,b,c,2024-03-01 10:00:00,5", "has more fields than the others"),
        (CSV, b'"a,b,2024-03-01 10:00:00,5', "has a quote that does not close"),
        (CSV, b"a,b,soon,5", "has 'soon', which is no "),
        (CSV, b"a,b,2024-03-01 10:00:00,much", "has 'much', which is no number"),
        (CSV, b",b,2024-03-01 10:00:00,5", "has no source"),
        (CSV, b"a,,2024-03-01 10:00:00,5", "has no target"),
        (CSV, b"a,\xff,2024-03-01 10:00:00,5", "is not UTF-8 text"),
        (CSV, b"a,\0,2024-03-01 10:00:00,5", "is binary or damaged"),
        (CSV, b"a" * (5 << 20) + b",b,2024-03-01 10:00:00,5", "is longer than 4 MiB"),
        (JSON, b'{"from":"a","to', "is cut short or is no valid JSON"),
        (JSON, b'{"from":"a","time":"2024-03-01 10:00:00","amount":1}', "has no target"),
        (JSON, b'{"from":"\xff","to":"b"}', "is not UTF-8 text"),
    ],
    ids=lambda value: value if isinstance(value, str) and "{" not in value else "",
)
def test_a_malformed_row_is_told_with_its_fault(template, row, fault, before, tmp_path):
    header = b"from,to,time,amount\n" * (template == CSV)
    append(tmp_path / "log", header + rows(template, before) + row + b"\n" + rows(template, 5))
    result = watch_until_idle(
        tmp_path / "log", tmp_path / "run", time_column="time", value_column="amount"
    )
    sentence = f"Line {before + 1 + bool(header)} {fault}"
    assert result.account == {"used": before + 5, "malformed": 1}
    assert f"1 malformed record so far. {sentence}" in result.told
    assert WatchFiles(tmp_path / "run").status().last_malformed.startswith(sentence)


@pytest.mark.parametrize("is_pipe", [False, True])
def test_a_paused_watch_shows_its_backlog(is_pipe, watching, tmp_path):
    files = WatchFiles(tmp_path / "run")
    process = watching(source="-", stdin=subprocess.PIPE) if is_pipe else watching()
    with process.stdin or (tmp_path / "edges").open("wb") as source:

        def write(text):
            source.write(text)
            source.flush()

        write(rows(CSV, 200))
        wait_until(lambda: files.status() and files.status().records == 200)
        files.request("pause")
        wait_until(lambda: write(rows(CSV, 1)) or files.status().behind > 2000)
        assert files.status().state == "paused"
        files.request("pause", on=False)
        wait_until(lambda: files.status().behind == 0)


@pytest.mark.parametrize("header", ["from;to;time;amount\n", ""])
def test_a_watch_goes_on_with_the_options_that_it_printed(header, write, tmp_path):
    log = write(header + rows(CSV, 200).decode().replace(",", ";"))
    command = "watch", log, "-o", tmp_path / "run", "--until-idle", 0.01
    printed = re.search("options for this layout are: (.*)", furlscope(*command).stderr)[1]
    done = furlscope(*command, *shlex.split(printed))
    assert done.returncode == 0, done.stderr
    assert "delimiter was None" in furlscope(*command, "--delimiter", "tab").stderr
