import json

import pandas as pd
import pytest

import analysis
from furl import InputError
from tests.support import measured, records, totals_of

FANNED = [("ann", "bob"), ("ann", "cy"), ("bob", "cy"), ("cy", "ann")]
ROWS = [
    {"from": "ann", "to": ["bob", "cy"], "amount": 1},
    {"from": "bob", "to": ["cy"], "amount": 2},
    {"from": "dee", "to": [], "amount": 9},
    {"from": "cy", "to": ["ann"], "amount": 3},
]


@pytest.mark.parametrize(
    "source",
    [
        "from,to,amount\nann,bob; cy,1\nbob,cy,2\ncy,ann,3\n",
        "from,to,amount\nann,bob|cy|,1\nbob,cy,2\ncy,ann,3\n",
        'from,to,amount\nann,"bob,cy",1\nbob,cy,2\ncy,ann,3\n',
        pd.DataFrame(ROWS).to_csv(index=False),
        "".join(json.dumps(row) + "\n" for row in ROWS),
        json.dumps([{**row, "to": [{"name": name} for name in row["to"]]} for row in ROWS]),
        pd.DataFrame(ROWS),
        ROWS,
    ],
    ids=range(8),
)
def test_each_name_in_a_cell_gives_a_record(source):
    found = measured(source)
    assert (found.pairs, found.values) == (FANNED, [1, 1, 2, 3])


def test_a_row_with_an_empty_list_is_counted():
    assert "Left out 1 row(s) with an empty list" in measured(ROWS).notes


def test_split_says_what_cannot_be_seen():
    text = b"from,to\nann,x/y\nbob,z\n"
    assert records(text, split="/") == [("ann", "x"), ("ann", "y"), ("bob", "z")]
    assert records(b"from,to\na,b;c\nb,c\n", split="none")[0] == ("a", "b;c")
    spaced = b"from,to\nann,bob cy\nbob,cy\ncy,ann\n"
    with pytest.raises(InputError, match="--split space"):
        records(spaced)
    assert records(spaced, split="space") == FANNED


def test_names_with_a_comma_are_no_lists():
    assert len(records(b'from,to\n"Lee, Ann","Ott, Bo"\n"Ott, Bo","Lee, Cy"\n')) == 2


def test_lists_that_begin_far_down_get_a_notice(write):
    path = write("".join(f"n{i},n{i + 1}\n" for i in range(2000)) + "n1,n5;n6\n")
    assert "--split" in " ".join(totals_of(path).reading_notes())
    assert analysis.count(path, split=";").triangles.sum() == 3
