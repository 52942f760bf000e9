"""One story is one case, with a true headline, and with its accusers apart."""

import html
import json
import re
import shutil
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.cases.case import group_into_cases
from analysis.cases.headlines import MAX_LENGTH
from furl.graph.rows import Span
from furlscope.report.run_report import report_html
from tests.analysis.cases.logs import accusing, case_with, clique, names, ratings, star
from tests.analysis.findings.test_matching import finding
from tests.support import FIXTURES, ROOT, planted


def assert_no_two_share_most(cases):
    sets = [(set(case.nodes), case.lead.shape == "green") for case in cases]
    for (left, left_is_star), (right, right_is_star) in combinations(sets, 2):
        if left_is_star == right_is_star:
            assert 2 * len(left & right) < min(len(left), len(right))


def test_the_payments_sample_is_three_stories():
    run, truth = analysis.scan(ROOT / "data/payments.csv", window="auto"), planted("payments")
    assert (len(run.findings()), len(run.cases())) == (6, 3)
    assert json.loads((run.path / "cases.json").read_text()) == run.cases()
    assert [case["id"] for case in run.cases()] == [1, 2, 3]
    assert {case["status"] for case in run.cases()} == {None}
    case = case_with(run, truth["core"][0])
    assert (set(case["nodes"]), set(case["others"])) == (
        set(truth["core"]),
        set(truth["periphery"]),
    )
    assert {entry["kind"] for entry in case["findings"]} == {"group", "episode"}
    report = html.unescape(report_html(run).decode())
    assert all(f": {one.dated_reason(run.summary.zone)}</p>" in report for one in run.findings())


@pytest.mark.parametrize("seed", range(20))
def test_every_finding_is_in_one_case_and_no_two_cases_share_most(seed):
    random, findings = np.random.default_rng(seed), []
    for _ in range(60):
        shape = random.choice(["group", "ring", "burst", "red", "green"])
        size = 1 if shape in ("red", "green") else int(random.integers(5, 25))
        nodes = (int(random.integers(150)) + random.permutation(30)).tolist()
        start = int(random.integers(100))
        dated = shape == "burst" or (shape != "ring" and random.random() < 0.5)
        others = nodes[size : size + 5] if shape in ("group", "ring") else []
        span = Span(start, start + 3) if dated else None
        findings.append(finding(shape, nodes[:size], others, 3 + random.random(), span))
    cases = group_into_cases(findings)
    assert sorted(id(one) for case in cases for one in case.findings) == sorted(map(id, findings))
    assert [case.score for case in cases] == sorted((case.score for case in cases), reverse=True)
    assert not any(set(case.nodes) & set(case.others) for case in cases)
    assert_no_two_share_most(cases)


def test_overlaps_do_not_chain():
    groups = [finding("group", range(i, i + 10), score=9 - i / 100) for i in range(0, 100, 5)]
    assert max(len(case.findings) for case in group_into_cases(groups)) == 2


def test_a_wide_burst_does_not_make_its_nodes_main_ones():
    burst = finding("burst", range(80), score=9, span=Span(0, 1))
    (case,) = group_into_cases([burst, finding("group", range(8))])
    assert (len(case.nodes), len(case.others), case.roles["n79"]) == (8, 72, "nearby")


@pytest.mark.parametrize(("size", "is_dated"), [(8, True), (7, False)])
def test_an_episode_dates_a_group_only_if_it_has_three_quarters_of_it(size, is_dated):
    burst = finding("burst", range(size), span=Span(0, 1))
    (case,) = group_into_cases([finding("group", range(10), range(10, 15)), burst])
    assert case.span == (burst.span if is_dated else None)


@pytest.mark.parametrize("window", [None, "1d"])
@pytest.mark.parametrize("praising_each_other", [False, True])
@pytest.mark.parametrize(("size", "accusers"), [(12, 1), (12, 2), (20, 4), (14, 9)])
def test_a_verdict_on_a_case_blames_no_accuser(size, accusers, praising_each_other, window):
    members, critics = names("m", size), names("critic", accusers)
    log = ratings(clique(members), accusing(critics, members, 60, praising_each_other))
    run = analysis.scan(log, window=window)
    case = case_with(run, "m0")
    run.judge("suspicious", case=case["id"], note="a ring")
    assert set(run.verdicts().node) == set(case["nodes"]) == set(members)
    assert {case["roles"][name] for name in critics} == {"accuser"}
    found = run.case(case["id"])
    assert set(found.as_drawn(found.lead).nodes) == set(members)


def test_a_ring_that_answers_its_accusers_is_judged_without_their_camp():
    members, critics = names("m", 12), names("critic", 3)
    log = ratings(
        clique(members),
        accusing(critics, members, praising_each_other=True),
        accusing(members, [*critics, "ally"]),
        clique([critics[0], "ally", "m0"])[::2],  # the critic praises it, and it praises a member
    )
    (case,) = (case for case in analysis.scan(log).case_list.cases() if "m0" in case.nodes)
    assert set(case.nodes) == set(case.as_drawn(case.lead).nodes) == set(members)
    assert (set(case.accusers), case.roles["ally"]) == (set(critics), "nearby")
    # 12 members and 3 critics accuse each other; the members accuse the ally, who praised one.
    assert case.lead.reason.endswith("exchanged 85 records with the others, 84 of them negative.")


def test_a_mob_that_rates_one_account_down_is_still_the_case():
    mob = names("m", 14)
    run = analysis.scan(ratings(clique(mob), accusing(mob, ["victim"])))
    assert set(case_with(run, "m0")["nodes"]) >= set(mob[:-1])  # the last praised no one


def test_in_a_ledger_of_debits_no_one_is_an_accuser():
    log = ratings(clique(members := names("m", 14)))
    run = analysis.scan(log.assign(rating=-log.rating))
    assert set(case_with(run, "m0")["nodes"]) == set(members)


@pytest.mark.parametrize("window", [None, "1d"])
@pytest.mark.parametrize("prefix", ["m", "a very long name\tthat goes on and on " * 3 + "m"])
def test_each_figure_in_a_headline_is_true(prefix, window):
    log = ratings(clique(names(prefix, 14)), clique(names("k", 18), 30), star("hub", 150))
    run = analysis.scan(log, window=window, exact_names=True, split="none")
    assert len(run.cases()) >= 3
    for case in run.case_list.cases():
        is_main = log[["from", "to"]].isin(case.nodes)
        rows = log[is_main.all(axis=1) if len(case.nodes) >= 5 else is_main.any(axis=1)]
        if case.span:
            rows = rows[(rows.time * 10**6).between(case.span.start, case.span.end)]
        days = dict.fromkeys(pd.to_datetime(rows.time.agg(["min", "max"]), unit="s").dt.date)
        when = " to ".join(map(str, days))
        assert case.headline.endswith(
            f": {len(rows)} records totalling {rows.rating.sum():,}, {when}"
        )
        assert len(case.headline) <= MAX_LENGTH
        assert case.headline.isprintable()
        if more := re.search(r"and (\d+) more", case.headline):
            assert len(case.nodes) - int(more[1]) == 1 + case.headline[: more.start()].count(", ")


def test_a_headline_has_its_figures_from_every_record_however_few_are_kept():
    log = ratings(clique(names("m", 14)))
    run = analysis.scan(log, keep_records="30kB")
    for sensitivity in (None, 0.9):
        (case,) = (case for case in run.cases(sensitivity) if "m0" in case["nodes"])
        assert "12 more formed a near-clique: 91 records totalling 910" in case["headline"]


def test_a_case_has_one_id_at_any_sensitivity(messenger_run):
    ids = {case["nodes"][0]: case["id"] for case in messenger_run.cases()}
    for sensitivity in (0.5, 1.25):
        cases = messenger_run.cases(sensitivity)
        assert len({case["id"] for case in cases}) == len(cases) != len(ids)
        assert all(ids.get(case["nodes"][0], case["id"]) == case["id"] for case in cases)


def test_no_id_means_two_cases_at_two_sensitivities(shared):
    run, nodes_by_id = analysis.scan(shared / "graphs/CollegeMsg.txt.gz", window="auto"), {}
    for sensitivity in (1, 0.6, 0.8, 0.9, 1.1, 1.2, 1.25):
        for case in run.case_list.cases(sensitivity):
            assert nodes_by_id.setdefault(case.number, set(case.nodes)) & set(case.nodes)
    assert all(set(run.case(number).nodes) & nodes_by_id[number] for number in nodes_by_id)


@pytest.mark.parametrize(
    "fixture", sorted(FIXTURES.glob("run-v[12]*/")), ids=lambda path: path.name
)
def test_released_runs_have_cases(fixture):
    run = analysis.Run(fixture)
    assert sum(len(case["findings"]) for case in run.cases()) == len(run.findings()) > 0


def test_on_bitcoin_otc(shared):
    source = shared / "graphs/soc-sign-bitcoinotc.csv"
    run = analysis.scan(source, value_column=3, window="auto")
    assert_no_two_share_most(run.case_list.cases())
    log = pd.read_csv(source, names=["u", "v", "rating", "time"], dtype={"u": str, "v": str})
    for case in run.cases():
        inside = log[log.u.isin(case["nodes"]) & log.v.isin(case["nodes"])]
        assert len(case["nodes"]) < 5 or (inside.groupby("u").rating.max() > 0).all()


@pytest.mark.parametrize("content", [None, "[]", "not JSON", '[{"id": 1}]', "reversed"])
def test_a_cases_file_that_does_not_fit_is_not_used(content, payments_run, tmp_path):
    run = shutil.copytree(payments_run.path, tmp_path / "run")
    saved = json.loads((run / "cases.json").read_text())
    (run / "cases.json").unlink()
    if content:
        (run / "cases.json").write_text(
            json.dumps(saved[::-1]) if content == "reversed" else content
        )
    assert analysis.Run(run).cases() == saved


def test_opening_a_runs_cases_reads_no_records(payments_run, tmp_path):
    run = shutil.copytree(payments_run.path, tmp_path / "run")
    (run / "records.parquet").unlink()
    assert analysis.Run(run).cases() == payments_run.cases() != []
