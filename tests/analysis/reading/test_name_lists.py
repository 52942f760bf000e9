"""Lists that are read with no graph to ask, as ``--ignore`` reads them."""

import gzip
import itertools
import random

import pandas as pd
import pytest

from analysis.reading.name_lists import (
    MAX_BYTES,
    MAX_NAMES,
    as_line,
    names_in_text,
    names_to_ignore,
)
from furl import InputError

ONE_A_LINE = [
    *("account", "Ann Lee", "Lee, Ann", "Acme Company, Inc.", "#python", "#1 Fan", "Binance 14"),
    *("1. FC Köln", "DE89 3704 0044 0532", "+44 7700 900123", "1,003", "[deleted]", "Flat 2, 14B"),
]


@pytest.mark.parametrize("seed", range(20))
def test_names_one_a_line_stay_whole(seed):
    draw = random.Random(seed)
    names = draw.sample(ONE_A_LINE, draw.randint(1, len(ONE_A_LINE)))
    assert names_in_text("\n".join(names), "--ignore").names == names


@pytest.mark.parametrize(
    ("text", "names"),
    [
        pytest.param("# hubs\nann  # the bank\n", ["ann"], id="comments"),
        pytest.param("12, 40\n7;9", ["12", "40", "7", "9"], id="numbers"),
        pytest.param("acct1 acct2\na@x.org", ["acct1", "acct2", "a@x.org"], id="spaces"),
        pytest.param("['u1', 'u2']", ["u1", "u2"], id="python"),
        pytest.param('"ann", "Lee, Bo"', ["ann", "Lee, Bo"], id="quoted"),
        pytest.param("reports,account\n3,Ann Lee\n5,91001", ["Ann Lee", "91001"], id="table"),
    ],
)
def test_ids_are_parted(text, names):
    assert names_in_text(text, "--ignore").names == names


@pytest.mark.parametrize("seed", range(200))
def test_any_names_are_read_back_as_they_were_written(seed):
    draw = random.Random(seed)
    parts = [*"\t ,;|\"'#[]{-", "acct1", "account", "12", "1.", "ann"]
    drawn = ("".join(draw.choices(parts, k=draw.randint(1, 5))) for _ in range(draw.randint(1, 6)))
    names = list(dict.fromkeys(filter(None, map(str.strip, drawn))))
    assert names_in_text("\n".join(map(as_line, names)), "--ignore").names == names


@pytest.mark.parametrize("write_as", ["to_excel", "to_parquet"])
def test_a_table_in_another_format(write_as, tmp_path):
    path = tmp_path / "names.xlsx"
    getattr(pd.DataFrame({"n": [1, 2], "account": ["a b", "c"]}), write_as)(path, index=False)
    assert names_to_ignore(path) == ("a b", "c")


def test_verdicts_are_not_ignored_wholesale():
    with pytest.raises(InputError, match="has verdicts"):
        names_in_text("node,verdict\na,benign\nb,suspicious", "--ignore")


def test_a_list_has_a_limit(write):
    assert len(names_to_ignore(range(MAX_NAMES))) == MAX_NAMES
    for given in (
        itertools.count(),
        write("a\n" * (MAX_NAMES + 1), "lines"),
        write("a1," * (MAX_NAMES + 1), "line"),
        write(gzip.compress(b"a" * (MAX_BYTES + 1)), "packed"),
    ):
        with pytest.raises(InputError, match="250,000 names and 16 MiB"):
            names_to_ignore(given)
