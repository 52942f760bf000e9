import io
import random

import pandas as pd
import pytest

import analysis
from furl import InputError
from tests.support import furlscope, totals_of

QUESTION = "give --two-sided.*--no-two-sided"


def log(header, rows=200, seed=0, first_item=0):
    draw = random.Random(seed)
    pairs = [(draw.randrange(20), first_item + draw.randrange(20)) for _ in range(rows)]
    return io.BytesIO("".join([f"{header}\n", *(f"{u},{v}\n" for u, v in pairs)]).encode())


@pytest.mark.parametrize(("rows", "seed"), [(60, 0), (200, 1), (30_000, 2)])
@pytest.mark.parametrize(
    "header",
    ["user_id,item_id", "userId,movieId", "kunde,artikel", "from_user,to_item", "buyer,sku"],
)
def test_two_things_that_share_numbers_are_asked_about(header, rows, seed):
    with pytest.raises(InputError, match=QUESTION):
        analysis.count(log(header, rows, seed))
    assert totals_of(log(header, rows, seed), two_sided=True).triangles == 0
    as_one_kind = totals_of(log(header, rows, seed), two_sided=False)
    assert as_one_kind.triangles == totals_of(log("from,to", rows, seed)).triangles > 0
    assert totals_of(log(header, rows, seed, first_item=20)).triangles == 0


@pytest.mark.parametrize(
    "header",
    """user,friend employee_id,manager_id node1,node2 u,v x,y id,parent_id buyer,seller
    src_ip,dst_ip nameOrig,nameDest paper_id,cited_paper_id userA,userB from_bank,to_bank
    follower,following user_id,follower_id FromNodeId,ToNodeId""".split(),
)
def test_one_kind_of_thing_is_not_asked_about(header):
    assert totals_of(log(header)).triangles > 0


@pytest.mark.parametrize("last", ["7,100001", "100000,5", "100002,100002", "300,7.0"])
def test_the_last_record_can_raise_the_question(last):
    rows = "".join(f"{n % 50},{1000 + n % 77}\n" for n in range(20_000))
    text = f"user,item\n{rows}100001,1000\n{last}\n"
    with pytest.raises(InputError, match=QUESTION):
        analysis.scan(io.BytesIO(text.encode()))


def test_the_first_records_raise_it_before_the_rest_is_read():
    source = log("user,item", rows=2_000_000)
    with pytest.raises(InputError, match=QUESTION):
        analysis.count(source)
    assert source.tell() < len(source.getvalue())


def test_several_targets_are_asked_about_if_they_hold_numbers():
    frame = pd.DataFrame({"user": [1, 2], "device": ["d1", "d2"], "ip": ["x", "y"]})
    columns = {"source_column": "user", "target_columns": "device,ip"}
    assert analysis.scan(frame, **columns).summary.settings.two_sided is None
    with pytest.raises(InputError, match=QUESTION):
        analysis.scan(frame.assign(device=[7, 8], ip=[8, 9]), **columns)


def test_the_command_line_answers(write):
    path = write(log("user_id,item_id").getvalue())
    assert "--no-two-sided" in furlscope("count", path).stderr
    assert furlscope("count", path, "--no-two-sided").returncode == 0
