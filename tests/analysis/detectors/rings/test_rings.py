import json
import shutil
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import analysis
from analysis import scanning
from analysis.detectors.rings import partners
from analysis.findings.finding import unpack_links
from analysis.findings.kinds import RING
from analysis.store.exports import flags_csv
from analysis.store.graphml import case_graphml
from benchmarks.rings import densest_block, with_planted_block
from furlscope.report.run_report import report_html
from tests.support import ROOT, drawn, furlscope, jaccard, planted, social, text_of

DEVICES, TRUTH = ROOT / "data/devices.csv", planted("devices")


def background(edges=20_000, seed=0):
    random = np.random.default_rng(seed)
    members, items = 3000 * random.random(edges) ** 1.5, 2000 ** random.random(edges)
    pairs = pd.DataFrame({"member": members, "item": items}).astype(int).astype(str)
    return pairs.radd(["u", "i"]).drop_duplicates()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return analysis.scan(DEVICES, tmp_path_factory.mktemp("runs") / "devices")


def test_the_samples_rings_with_exact_figures(run):
    log = pd.read_csv(DEVICES).drop_duplicates(["account", "device"])
    assert json.loads((run.path / "rings.json").read_bytes()) == run.rings()
    assert "two-sided, so rings were sought: among 3,000 members" in run.summary.notes[0]
    for ring, finding, members, shared in zip(
        run.rings(), run.findings(), TRUTH["rings"], TRUTH["shared"], strict=True
    ):
        assert list(ring) == ["id", "members", "shared", "density", "score", "reason", "accusers"]
        assert (sorted(ring["members"]), sorted(ring["shared"])) == (sorted(members), shared)
        links = log.device.isin(shared).sum()
        assert ring["density"] == links / (len(members) * len(shared))
        assert f"they are {links / log.account.isin(members).sum():.0%} of" in ring["reason"]
        assert finding.figures["outsiders"] == [0] * len(shared)


@pytest.mark.parametrize("camouflage", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_a_planted_block_and_nothing_else(camouflage, seed):
    pairs, members = with_planted_block(background(seed=seed), 20, 10, 0.8, camouflage, seed)
    (ring,) = analysis.scan(pairs).rings()
    assert jaccard(ring["members"], members) >= 0.9


@pytest.mark.parametrize("size", [80, 250], ids=["half of the edges", "most of the edges"])
def test_a_large_block_does_not_hide_behind_its_own_links(size):
    pairs, members = with_planted_block(background(4000), size, size // 2, 0.75, 0, 0)
    (ring,) = analysis.scan(pairs).rings()
    assert jaccard(ring["members"], members) >= 0.9


@pytest.mark.parametrize("items", [3, 5, 8])
@pytest.mark.parametrize("size", [20, 300, 800, 2500])
def test_a_ring_on_a_few_items_is_found_however_common_it_makes_them(size, items):
    ring = pd.DataFrame(product(range(size), range(items)), columns=["member", "item"])
    pairs = pd.concat([background(), ring.astype(str).radd(["new user", "new item"])])
    (found,) = analysis.scan(pairs).rings()
    assert (len(found["members"]), len(found["shared"])) == (size, items)


def test_busy_members_and_popular_items_are_no_ring():
    random = np.random.default_rng(0)
    activity = np.repeat([1, 0.05], [100, 400])
    popularity = np.repeat([0.8, 0.01], [30, 300])
    members, items = np.nonzero(random.random((500, 330)) < np.outer(activity, popularity))
    run = analysis.scan(np.column_stack([members, items + 500]))
    assert (RING in run.detection.sought, run.rings()) == (True, [])


@pytest.mark.parametrize(("others", "rings"), [(50, 0), (150, 0), (1000, 1)])
def test_what_most_members_share_is_the_norm(others, rings):
    random = np.random.default_rng(0)
    block = np.argwhere(random.random((200, 30)) < 0.9) + np.array([0, 10_000])
    rest = random.integers(others, size=(4 * others, 2)) + np.array([200, 11_000])
    assert len(analysis.scan(np.vstack([block, rest])).rings()) == rings


def test_chance_gives_no_ring_at_any_sensitivity():
    assert analysis.scan(background(60_000), sensitivity=2).rings(2.5) == []


def test_acting_together_raises_the_score_and_says_when(run):
    quick, slow = analysis.scan(DEVICES, window="auto").rings()
    assert quick["score"] > run.rings()[0]["score"]
    assert "hours, from 2025-02-11 1" in quick["reason"]
    assert slow == run.rings()[1]


def test_sides_are_found_whichever_way_the_edges_are_listed(run):
    log = pd.read_csv(DEVICES)[["account", "device"]]
    noise = pd.DataFrame({"account": log.account[:50], "device": log.account[50:100].to_numpy()})
    nearly = analysis.scan(pd.concat([noise, log]), source_column=1, target_column=2)
    assert "nearly two-sided" in nearly.summary.notes[0]
    assert [sorted(ring["members"]) for ring in nearly.rings()] == list(map(sorted, TRUTH["rings"]))
    swapped = analysis.scan(log, swap_sides=True).rings()
    assert sorted(swapped[0]["members"]) == TRUTH["shared"][0]
    pairs, members = with_planted_block(background(), 20, 10, 0.8, 0, 0)
    mixed = np.random.default_rng(0).permuted(pairs.to_numpy(), axis=1).tolist()
    both_ways = [*pairs.to_numpy()[:, ::-1].tolist(), *pairs.to_numpy().tolist()]
    for edges in (mixed, both_ways):
        assert jaccard(analysis.scan(edges).rings()[0]["members"], members) >= 0.9


def test_rings_by_direction_only_on_request():
    graph = social(2000, 3)
    edges = [*graph.edges, *product(range(1500, 1512), range(1600, 1608))]
    assert RING not in analysis.scan(edges).detection.sought
    (ring,) = analysis.scan(edges, rings=True).rings()
    assert sorted(map(int, ring["members"])) == list(range(1500, 1512))
    without = analysis.scan(DEVICES, rings=False)
    assert not (without.path / "rings.json").exists()
    assert "no sign that all is well" in without.why_nothing_detectable()


def test_user_7_is_not_item_7():
    pairs, members = with_planted_block(background(), 20, 10, 0.8, 0, 0)
    numbered = pairs.map(lambda name: name[1:]).set_axis(["user", "movie"], axis=1)
    run = analysis.scan(numbered, two_sided=True)
    assert (run.summary.edges, run.summary.triangles) == (len(pairs), 0)
    assert jaccard(run.rings()[0]["members"], [f"user:{name[1:]}" for name in members]) >= 0.9


def test_limits_are_noted_and_the_figures_stay_exact(run, monkeypatch):
    monkeypatch.setattr(partners, "_MIN_COMPARISON_BUDGET", 0)
    monkeypatch.setattr(partners, "_COMPARISONS_PER_EDGE", 2)
    monkeypatch.setattr(scanning, "spare_bytes", lambda *_: 50_000)
    cut = analysis.scan(DEVICES)
    assert "To stay within --memory" in cut.summary.notes[1]
    assert "each was compared with" in cut.summary.notes[2]
    assert cut.rings() == run.rings()


def test_rings_are_findings_like_any_other(run, runs):
    finding = run.findings()[0]
    run.judge("suspicious", case=1)
    assert flags_csv(run, with_verdicts=True).decode().strip().endswith("suspicious,,Ring 1,,")
    graph = nx.parse_graphml(case_graphml(run, run.case(1)))
    assert graph.size() == unpack_links(finding).sum()
    assert "Shared items (11)" in report_html(run).decode()
    shutil.copytree(run.path, runs / "devices")
    for page in ("overview", "cases"):
        text = text_of(drawn(page, run="devices"))
        assert "22 members share 11 items that no one else uses" in text
        assert "(+0) phone7000" in text
        assert "against its triangles" not in text


def test_spark_refuses_rings_by_name(tmp_path):
    done = furlscope("scan", DEVICES, "--spark", "local", "--rings", "-o", tmp_path / "run")
    assert (done.returncode, "takes no --rings" in done.stderr) == (2, True)


def test_the_baseline_finds_a_block_that_is_the_densest():
    pairs, members = with_planted_block(background(3000), 30, 30, 1, 0, 0)
    assert jaccard(densest_block(pairs), members) >= 0.9


def test_keeping_no_records_changes_no_ring():
    edges = pd.read_csv(ROOT / "data/devices.csv", usecols=["account", "device"]).to_numpy()
    both_ways = np.concatenate([edges, edges[:, ::-1]]).tolist()
    kept, none = (analysis.scan(both_ways, keep_records=size).rings() for size in ("1GB", 0))
    assert kept
    assert [ring["members"] for ring in kept] == [ring["members"] for ring in none]
