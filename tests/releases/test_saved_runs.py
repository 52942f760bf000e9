"""A run that a release scanned and an analyst judged opens whole today."""

from dataclasses import dataclass

import pandas as pd
import pytest

from tests.releases import checks, reviews
from tests.releases.history import TODAY, cases

pytestmark = pytest.mark.services


@dataclass(frozen=True)
class Scan:
    sample: str  # of the release's own, which are seeded and synthetic
    options: str
    kinds: str  # of finding, each of which gets a verdict
    needs: tuple[str, ...] = ()


SCANS = {
    "exact": Scan("messenger", "", "red green group"),
    "sampled": Scan("web", "--fraction 0.2 --seed 3", "red group"),
    "weighted": Scan("messenger", "--method furl-mxw --fraction 0.5", "green group"),
    "labelled": Scan("messenger", "--labels {labels} --sensitivity 1.5", "red green group"),
    "windows": Scan("payments", "--window auto", "episode", needs=("windows", "records")),
    "rings": Scan("devices", "--window auto", "ring", needs=("rings", "windows")),
    "some-records": Scan("payments", "--keep-records 100KB", "", needs=("records",)),
}


@pytest.mark.parametrize(("release", "name"), cases(SCANS))
def test_a_run_opens_whole_and_keeps_its_verdicts(release, name, code_of, tmp_path):
    code, scan, run = code_of(release), SCANS[name], tmp_path / "run"
    source, labels = code.folder / f"data/{scan.sample}.csv", tmp_path / "labels.csv"
    nodes = pd.read_csv(source).iloc[:, 0].unique()
    pd.DataFrame({"id": nodes, "name": [f"Name of {node}" for node in nodes]}).to_csv(
        labels, index=False
    )
    options = [option.format(labels=labels) for option in scan.options.split()]
    code.furlscope("scan", source, "-o", run, *options)
    review = reviews.review(run, release, code)
    assert review.kinds >= set(scan.kinds.split())

    checks.assert_opens_whole(run, release, code)
    review.assert_unchanged(run)
    review.assert_reported(run)

    as_released, following = (run / "verdicts.json").read_bytes(), tmp_path / "following"
    TODAY.furlscope("scan", source, "-o", following, "--previous", run, *options)
    review.assert_carried_over(following)
    assert (run / "verdicts.json").read_bytes() == as_released

    TODAY.furlscope("scan", source, "-o", run, "--overwrite", *options)
    review.assert_carried_over(run)
