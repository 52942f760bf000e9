"""What a run says has happened since the previous one."""

import shutil
from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

import analysis
from furl.errors import InputError
from furlscope.report.run_report import report_html
from furlscope.run_text import scan_lines
from tests.analysis.cases.logs import names
from tests.analysis.news.weeks import LAST, PAYMENTS, plus, rows
from tests.furlscope.tab import tables
from tests.support import FIXTURES, drawn, social, text_of

ANN, BO, CY = PAYMENTS["payer"].drop_duplicates()[:3]
DAY = pd.Timedelta(days=1)


def first_run(table=PAYMENTS, out=None, **options):
    run = analysis.scan(table, out, **options)
    run.judge("suspicious", nodes=[ANN])
    return run


def sections(run):
    return [item.section for item in run.saved_news.items]


@pytest.mark.parametrize("keep_records", ["1GB", 0])
def test_suspects_and_own_cases_come_before_new_cases(keep_records):
    before = first_run(keep_records=keep_records)
    own = before.new_case("Tip-off", [BO])
    week = rows([(ANN, "x"), (ANN, "y")], 1e6), rows([("y", ANN), ("z", BO)])
    run = analysis.scan(plus(*week, rows(combinations(names("k", 14), 2))), previous=before)
    news, day = run.news(), (LAST + 3 * DAY).date()
    assert news[0].startswith(
        f"95 new records since the previous run's last record, at {LAST.date()}"
    )
    assert news[2] == (
        f"  {ANN} sent 2 new records totalling 2,000,000 and received 1 new record totalling 10"
        f" (latest: {day})."
    )
    assert news[4] == f"  Case {own} has 1 new record totalling 10 (latest: {day}): Tip-off"
    assert "is new, with 91 new records" in news[6]
    assert before.news() == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        pytest.param(PAYMENTS, plus(rows([(ANN, BO)], time=LAST)), id="at the last time"),
        pytest.param(PAYMENTS, plus(rows([(ANN, BO)], time=LAST - 9 * DAY)), id="late"),
        pytest.param(PAYMENTS, plus(rows([(ANN, BO)]))[3000:], id="a rolling window"),
        pytest.param(PAYMENTS, rows([(ANN, BO), (BO, CY)]), id="the week alone"),
        pytest.param(
            plus(typo := rows([(ANN, CY)], time=LAST + 900 * DAY)),
            plus(typo, rows([(ANN, BO)])),
            id="after a mistyped year",
        ),
        pytest.param(
            plus(typo), plus(typo, rows([(ANN, BO)]))[3000:], id="a rolling window after that"
        ),
        pytest.param(
            plus(blank := rows([(ANN, CY)], time=None)).astype({"time": PAYMENTS["time"].dtype}),
            plus(blank, rows([(ANN, BO)])).astype({"time": PAYMENTS["time"].dtype}),
            id="beside a blank time",
        ),
        pytest.param(PAYMENTS.iloc[:, :3], plus(rows([(ANN, BO)])).iloc[:, :3], id="with no times"),
    ],
)
def test_a_new_record_is_told_from_the_old_ones(before, after):
    run = analysis.scan(after, previous=first_run(before))
    (item,) = (item for item in run.saved_news.items if item.node)
    assert {verb: (flow.records, round(flow.total, 6)) for verb, flow in item.flows.items()} == {
        "sent": (1, 10)
    }
    assert run.saved_news.gained in (1, 2)


@pytest.mark.parametrize(
    ("after", "words"),
    [(PAYMENTS, "has gained no record"), (plus(rows([(ANN, BO)]))[-999:], "has shrunk by half")],
)
def test_a_broken_source_is_the_first_line(after, words, runs):
    run = analysis.scan(after, runs / "next", previous=first_run())
    assert words in scan_lines(run)[0]
    assert words in drawn("overview", run="next").warning[0].value


def test_lost_records_and_a_lost_verdict_are_told():
    before = analysis.scan(plus(rows(combinations(names("k", 14), 2))))
    (case,) = (case["id"] for case in before.cases() if "k1" in case["nodes"])
    before.judge("suspicious", case=case)
    news = analysis.scan(PAYMENTS, previous=before).news()
    assert news[0].endswith("The source no longer has 91 old records.")
    assert f"Case {case}, which was judged suspicious" in news[-1]


def test_a_second_try_keeps_the_weeks_news_on_overview_and_in_the_report(runs):
    first_run(out=runs / "run")
    for _ in range(3):
        run = analysis.scan(plus(rows([(ANN, "x")])), runs / "run", overwrite=True)
    assert "gained no record" in run.news()[0]
    assert f"{ANN} sent 1 new record" in str(tables(drawn("overview", run="run")))
    assert f"{ANN} sent 1 new record".encode() in report_html(run)


@pytest.mark.parametrize("again", [2, 8, 14])
def test_a_group_that_deals_again_is_news_and_keeps_its_first_records(again):
    old = rows(combinations(names("k", 14), 2), time=LAST - 60 * DAY)
    week = rows(combinations(names("k", again), 2))
    before = analysis.scan(plus(old), window="auto")
    run = analysis.scan(plus(old, week), previous=before, window="auto")
    (item,) = run.saved_news.items
    assert item.flows["has"].records == len(week)
    assert f"{91 + len(week) * (again > 2)} records" in item.title


def test_a_case_is_news_once_though_it_stays_new_in_the_queue():
    week = rows(combinations(names("k", 14), 2))
    second = analysis.scan(plus(week), previous=analysis.scan(PAYMENTS))
    third = analysis.scan(plus(week, rows([("p", "q")], time=LAST + 9 * DAY)), previous=second)
    assert "active" in sections(second)
    assert third.saved_news.items == []
    assert "new" in [case["status"] for case in third.cases()]


def test_a_case_in_old_records_is_called_newly_noticed():
    run = analysis.scan(
        plus(rows([("p", "q")])), previous=analysis.scan(PAYMENTS, sensitivity=0.25)
    )
    assert set(sections(run)) == {"noticed"}
    assert any("(newly noticed in old records)" in line for line in scan_lines(run))


def test_a_merged_case_says_into_which_and_is_not_gone():
    one, other = names("a", 12), names("b", 12)
    apart = plus(rows([*combinations(one, 2), *combinations(other, 2)], time=LAST))
    before = analysis.scan(apart)
    run = analysis.scan(pd.concat([apart, rows(combinations(one + other, 2))]), previous=before)
    ids = {case["id"] for case in before.cases() if set(case["nodes"]) <= {*one, *other}}
    (item,) = (item for item in run.saved_news.items if item.section == "merged")
    assert {item.case, item.into} == ids
    assert "gone" not in sections(run)
    with pytest.raises(InputError, match=f"now part of case {item.into}"):
        run.judge("benign", case=item.case)


def test_no_untouched_case_vanishes_as_the_norm_moves():
    assert sum(map(cases_kept_up, range(4))) > 1


def cases_kept_up(seed):
    """Add weeks of strangers' records, and count what a scan with no previous run would lose."""
    edges = list(social(2000, 8, seed).edges)
    edges += [(f"star{size}", 1999 - 7 * leaf) for size in range(20, 80, 5) for leaf in range(size)]
    scores = [case["score"] for case in analysis.scan(edges).cases()]
    options = {"sensitivity": 3.001 / min(scores)}  # so the weakest is only just shown
    run, lost_without = analysis.scan(edges, **options), 0
    for week in range(3):
        newcomers = nx.gnm_random_graph(30, 150 + 100 * week, seed=seed)
        edges += [(f"{week}-{u}", f"{week}-{v}") for u, v in newcomers.edges]
        before, run = run, analysis.scan(edges, previous=run, **options)
        assert not run.case_list.gone
        lost_without += len(named(before) - named(analysis.scan(edges, **options)))
    return lost_without


def named(run):
    return {name for case in run.cases() for name in case["nodes"]}


def test_a_lower_sensitivity_holds_nothing():
    edges = list(social(2000, 4).edges)
    before = analysis.scan(edges, sensitivity=2)
    lower, fresh = (analysis.scan(edges, sensitivity=1.7, previous=one) for one in (before, None))
    assert named(lower) == named(fresh) < named(before)


def test_overview_and_the_report_tell_it_as_text(runs):
    name = "<b>*x*</b>"
    before = analysis.scan(plus(old := rows([(name, BO)], time=LAST)))
    before.judge("suspicious", nodes=[name])
    run = analysis.scan(plus(old, rows([(name, CY)], 77.0)), runs / "next", previous=before)
    app = drawn("overview", run="next")
    assert f"{name} sent 1 new record totalling 77" in str(tables(app))
    assert app.toggle[0].set_value(True).run().dataframe[0].value["amount"].tolist() == [77]
    assert "1 new record since" in text_of(app)
    assert b"&lt;b&gt;*x*&lt;/b&gt; sent 1 new record" in report_html(run)


def test_the_news_of_version_1_opens(tmp_path):
    run = shutil.copytree(FIXTURES / "run-v4", tmp_path / "run")
    shutil.copy(FIXTURES / "news-v1/news.json", run)
    news = analysis.Run(run).saved_news
    assert (news.gained, [item.node or item.case for item in news.items]) == (
        93,
        ["acct0058", 4, 3],
    )
    assert "sent 1 new record totalling 10" in news.lines()[2]
