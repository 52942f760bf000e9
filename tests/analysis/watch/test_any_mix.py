"""Real watches on streams with random mixes of oddities, rotations or partitions, and kills.

Each time, the counts add up to what was written, and the cliques that a scan finds are announced.
"""

import json
import signal
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.watch.output.files import WatchFiles
from tests.analysis.streams.mock_cluster import mock_cluster
from tests.analysis.streams.test_following import rotate
from tests.analysis.watch.streams import DAY, START, cores_of, found_among, timed_stream
from tests.support import append, wait_until

pytestmark = pytest.mark.services
RECORDS, PIECES = 24_000, 6


class OddStream:
    """A stream's lines, how many should fall under each reason, and the log as it was meant."""

    def __init__(self, random, as_json):
        self.clean, self.cliques = timed_stream(RECORDS, 4, 14 * DAY, int(random.integers(1000)))
        log = self.clean.assign(kind="call")
        planted = [name for clique in self.cliques for name in clique]
        ordinary = log.index[~log["from"].isin(planted)]
        odd = iter(random.permutation(ordinary[ordinary > 300]))
        self.counts = Counter()

        def some(reason, *choices):
            rows = [next(odd) for _ in range(random.choice(choices))]
            self.counts[reason] += len(rows)
            return rows

        log.loc[some("stray", 0, 2, 40), "time"] += int(random.choice([30, 200, 4000])) * DAY
        log.loc[some("behind", 0, 3, 400), "time"] = START
        log.loc[some("filtered", 0, 500), "kind"] = "test"
        pattern = str(random.choice(["%s", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %H:%M:%S"]))
        if pattern != "%s":
            log["time"] = pd.to_datetime(log.time, unit="s").dt.strftime(pattern)
        log = log.astype({"time": object})
        log.loc[some("untimed", 0, 1, 300), "time"] = "unknown"
        text = log.to_json(orient="records", lines=True) if as_json else log.to_csv(index=False)
        self.lines = text.splitlines()
        self.header = "" if as_json else self.lines.pop(0) + "\n"
        for row in some("malformed", 0, 1, 300):
            self.lines[row] = self.lines[row][:2]
        self.options = ("--time-format", "month-first") if pattern.startswith("%m") else ()

    def pieces(self):
        return [piece.tolist() for piece in np.array_split(np.array(self.lines, object), PIECES)]


def check(stream, folder, is_past_journal):
    account = analysis.Run(folder / "run").summary.account
    assert sum(account.values()) == len(stream.lines) + stream.counts["sent first"]
    assert account["malformed"] == stream.counts["malformed"] + stream.counts["extra"]
    for reason in ("filtered", "untimed", "lost"):
        assert account[reason] == stream.counts[reason]
    assert account["stray"] == stream.counts["stray"]
    assert account["late"] <= stream.counts["behind"] * is_past_journal
    told = (folder / "stderr").read_text().lower()
    assert all(reason in told for reason, count in account.items() if count)
    scan = analysis.scan(stream.clean, window="6h")
    assert found_among(stream.cliques, [each["nodes"] for each in scan.episodes()]) == [1] * 4
    alerts = WatchFiles(folder / "run").alerts()
    assert all(found_among(stream.cliques, cores_of(alerts))), json.dumps(alerts)
    first_alerts = [alert for alert in alerts if not alert["grown_from"]]
    assert max(found_among(stream.cliques, cores_of(first_alerts))) == 1


def options_for(stream, is_past_journal):
    limits = ("--journal-cap", "250kB", "--buffer", 1000) if is_past_journal else ()
    return (
        "--window",
        "6h",
        "--where",
        "kind != test",
        "--checkpoint-every",
        0.05,
        *limits,
        *stream.options,
    )


def run_in_pieces(stream, random, start, folder, write, between=lambda: None):
    """Write each piece while a watch runs, and at random kill that or leave it behind."""
    files, process, written = WatchFiles(folder / "run"), start(), 0
    for piece in stream.pieces():
        write(piece)
        written += len(piece)
        least = written - int(random.choice([len(piece) - 1, len(piece) // 2, 900]))
        wait_until(
            lambda least=least: (status := files.status()) and status.records >= least - 1000
        )
        wait_until((files.folder / "checkpoint.npz").exists)
        action = random.choice(["kill", "stall", "nothing"])
        process.send_signal(signal.SIGSTOP if action == "stall" else 0)
        if action == "kill":
            process.kill()
            process.wait()
        between()
        process = start() if action == "kill" else process
        process.send_signal(signal.SIGCONT)
    process.kill()
    process.wait()
    assert start("--until-idle", 0.3).wait() == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_file(seed, watching, tmp_path):
    random, log, is_past_journal = np.random.default_rng(seed), tmp_path / "edges", seed % 3 > 0
    stream = OddStream(random, as_json=seed % 2)
    append(log, stream.header)

    def maybe_rotate():
        for _ in range(random.choice(3)):
            rotate(log, random.choice(["rename", "copy"]))
            append(log, stream.header * int(random.integers(2)))

    run_in_pieces(
        stream,
        random,
        lambda *more: watching(*options_for(stream, is_past_journal), *more),
        tmp_path,
        lambda lines: append(log, "\n".join(lines) + "\n"),
        maybe_rotate,
    )
    check(stream, tmp_path, is_past_journal)


@pytest.mark.parametrize("seed", range(10, 16))
def test_a_topic(seed, watching, tmp_path):
    random, is_past_journal = np.random.default_rng(seed), seed % 3 > 0
    stream, shares = OddStream(random, as_json=True), random.dirichlet([1, 1, 1])
    with mock_cluster() as cluster:
        opening = [None] * int(random.choice([0, 60])) + ["test"] * int(random.choice([0, 1, 3]))
        cluster.send(opening)
        stream.counts.update({"extra": opening.count("test"), "filtered": opening.count(None)})
        stream.counts["sent first"] = len(opening)
        run_in_pieces(
            stream,
            random,
            lambda *more: watching(
                *options_for(stream, is_past_journal), *more, source=cluster.url
            ),
            tmp_path,
            lambda lines: cluster.send(lines, random.choice(3, len(lines), p=shares)),
        )
    check(stream, tmp_path, is_past_journal)
