"""``furlscope watch`` as real processes."""

import json
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.watch.output.files import WatchFiles
from benchmarks.planting import Recipe, plant
from benchmarks.synthetic import as_text
from tests.support import (
    ENVIRONMENT,
    FIXTURES,
    ROOT,
    append,
    furlscope,
    jaccard,
    planted,
    published,
    social,
    stream_of,
    wait_until,
)

IDLE = "--until-idle", 0.3


def test_follows_half_lines_bad_lines_rotation_and_truncation(watching, tmp_path):
    edges, run = tmp_path / "edges", tmp_path / "run"
    process = watching()
    append(edges, "time,src,dst\n1,a,b\n2,b,c\n3,c,a")
    assert published(run, 2).summary.triangles == 0
    append(edges, b'a\nnonsense\n4,"x,y\n5,\xff,z\n6,\0,z\n7,b,a\n8,c,a\n')
    assert published(run, 5).summary.triangles == 1
    edges.rename(tmp_path / "edges.1")
    append(tmp_path / "edges.1", "9,d,a\n")
    append(edges, "10,d,b\n")
    published(run, 7)
    edges.write_text("time,src,dst\n11,d,c\n12,e,e\n13,e,a\n")
    published(run, 10)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 0
    final = analysis.Run(run)
    assert dict(zip(*final.nodes()[["node", "degree"]].T.to_numpy(), strict=True)) == {
        "a": 4,
        "b": 3,
        "c": 4,
        "aa": 1,
        "d": 3,
        "e": 1,
    }
    assert (final.summary.triangles, final.summary.skipped_rows, final.summary.method) == (
        4,
        4,
        "furl-mxb",
    )
    assert "malformed records so far. Line " in (tmp_path / "stderr").read_text()
    assert not list(run.glob("live/snapshot-*"))


@pytest.mark.services
@pytest.mark.parametrize(
    "options",
    [(), ("--journal-cap", "500kB", "--memory", "277MB"), ("--method", "furl-sx")],
    ids=str,
)
def test_kill_9_at_any_moment_loses_nothing_and_doubles_nothing(options, watching, tmp_path):
    graph = plant(np.array(social(20_000, 5).edges), Recipe(), 0).edges
    text = as_text(
        graph if "furl-sx" in options else np.concatenate([graph, graph[::2], graph[::3, ::-1]]),
        "n",
    )
    options = *options, "--buffer", 40_000, "--checkpoint-every", 0.05
    (whole := tmp_path / "whole").write_bytes(text)
    assert furlscope("watch", whole, "-o", tmp_path / "calm", *options, *IDLE).returncode == 0

    random, board = np.random.default_rng(0), WatchFiles(tmp_path / "run")
    for piece in np.array_split(np.frombuffer(text, np.uint8), 7):
        (board.folder / "status.json").unlink(missing_ok=True)
        process = watching(*options)
        wait_until(board.status)
        for part in np.array_split(piece, 5):
            append(tmp_path / "edges", part.tobytes())
            time.sleep(random.uniform(0, 0.2))
            wait_until((board.folder / "checkpoint.npz").exists)
        process.kill()
        process.wait()
    assert watching(*options, *IDLE).wait() == 0

    assert (tmp_path / "stderr").read_text().count("Going on from the checkpoint") == 7
    calm, crashed = (analysis.Run(tmp_path / name) for name in ("calm", "run"))
    assert not calm.summary.exact
    assert bool(calm.summary.forgotten) == ("--memory" in options)
    assert crashed.summary.records == text.count(b"\n")
    assert crashed.nodes().equals(calm.nodes())
    alerts = [json.loads(line) for line in (tmp_path / "stdout").read_text().splitlines()]
    keys = [
        (alert["kind"], alert.get("node") or alert.get("group") or str(alert["nodes"]))
        for alert in alerts
    ]
    assert len(keys) == len(set(keys)) > 0


def test_a_clique_raises_one_alert_while_the_stream_runs(watching, tmp_path):
    base = stream_of(social(3000, 4))
    members = np.arange(2900, 2940)
    clique = members[np.column_stack(np.triu_indices(40, 1))]
    process = watching(source="-", stdin=subprocess.PIPE)
    position = 0
    for part in (base[:8000], clique, base[8000:], clique):
        process.stdin.write(as_text(part))
        process.stdin.flush()
        published(tmp_path / "run", position := position + len(part))
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 0
    alerts = [json.loads(line) for line in (tmp_path / "stdout").read_text().splitlines()]
    (group,) = (alert for alert in alerts if alert["kind"] == "group")
    assert jaccard(group["core"], members) == 1
    assert group["position"] == 8000 + len(clique)
    assert "near-clique of 40" in group["reason"]
    assert not {alert.get("node") for alert in alerts} & set(group["core"])
    assert len(WatchFiles(tmp_path / "run").history()[group["core"][0]]) == 3


def test_a_file_rotated_while_no_watch_ran(write, tmp_path):
    edges = write("a b\nb c\n")
    furlscope("watch", edges, "-o", tmp_path / "run", *IDLE)
    append(edges.rename(tmp_path / "edges.txt.1"), "c a\n")
    write("c d\n")
    assert "4 edges, 1 triangle" in furlscope("watch", edges, "-o", tmp_path / "run", *IDLE).stderr


def test_json_lines_and_the_warning_on_repeats(tmp_path):
    lines = b'{"from":"a","to":"b"}\n{"from":\n{"from":"b","to":"a"}'
    done = furlscope("watch", "-", "-o", tmp_path / "run", "--method", "furl-sx", stdin=lines)
    assert "furl-sx overcounts on repeats" in done.stderr
    assert "Skipped 1 bad row" in done.stderr


def test_past_the_cap_flags_are_unconfirmed_and_degrees_estimates(tmp_path):
    source = ROOT / "data/messenger.csv"
    furlscope(
        "watch", source, "-o", tmp_path / "run", "--buffer", 10_000, "--journal-cap", "100kB", *IDLE
    )
    run, truth = analysis.Run(tmp_path / "run"), analysis.count(source)
    flags = run.flags()
    assert run.summary.evidence == "sample"
    assert not flags.confirmed.any()
    assert flags.reason.str.startswith("Unconfirmed").all()
    assert flags.node.isin(planted("messenger")["circles"][0]).sum() >= 30
    error = run.nodes().degree / truth.degree - 1
    assert abs(error.mean()) < 0.02
    assert error[truth.degree > 50].std() < 0.15
    assert 0 < run.egonet(flags.node[0]).degree < flags.degree[0]
    assert sum(path.stat().st_size for path in run.path.glob("live/journal*")) <= 100_000


def snapshot(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != "lock"
    }


@pytest.mark.parametrize(
    ("damaged", "options", "message"),
    [
        ("checkpoint.npz", (), "damaged"),
        ("journal-0.bin", (), "damaged"),
        (None, ("--seed", 1), "seed was 0 and is now 1"),
        (None, ("--buffer", 200), "buffer was 100 and is now 200"),
    ],
)
def test_a_refusal_destroys_nothing(damaged, options, message, tmp_path):
    run = shutil.copytree(FIXTURES / "watch-v1", tmp_path / "run")
    if damaged:
        data = bytearray((run / "live" / damaged).read_bytes())
        data[300:304] = b"oops"
        (run / "live" / damaged).write_bytes(data)
    before = snapshot(run)
    done = furlscope("watch", "-", "-o", run, "--buffer", 100, *options, stdin=b"a b\n")
    assert (done.returncode, snapshot(run)) == (2, before)
    assert message in done.stderr


# The command, after a change to the memory model.
REMODELLED = (
    "import furl.budget as b, furlscope.cli; b._LIVE_EDGE_BYTES //= 2; furlscope.cli.main()"
)


@pytest.mark.parametrize(
    ("fixture", "options", "buffer"),
    [
        ("watch-v1", ("--buffer", "100"), 100),
        ("watch-v1-default", (), 2_607_142),
        ("watch-v1-memory", ("--memory", "400MB"), 464_285),
    ],
)
def test_a_version_1_watch_goes_on_under_the_same_command(fixture, options, buffer, tmp_path):
    header, *rows = (FIXTURES / "stream.csv").read_bytes().splitlines(keepends=True)
    resumed = shutil.copytree(FIXTURES / fixture, tmp_path / "resumed")
    subprocess.run(
        [sys.executable, "-c", REMODELLED, "watch", "-", "-o", resumed, *options],
        input=b"".join([header, *rows[150:]]),
        env=ENVIRONMENT,
        check=True,
    )
    furlscope("watch", "-", "-o", tmp_path / "fresh", *options, stdin=b"".join([header, *rows]))
    assert analysis.Run(resumed).summary.buffer == buffer
    pd.testing.assert_frame_equal(
        analysis.Run(resumed).nodes(), analysis.Run(tmp_path / "fresh").nodes()
    )


def test_a_second_writer_is_refused(watching, tmp_path):
    append(tmp_path / "edges", "a b\n")
    watching()
    published(tmp_path / "run", 1)
    assert "Another watch" in furlscope("watch", tmp_path / "edges", "-o", tmp_path / "run").stderr
    assert (
        "belongs to a watch"
        in furlscope("scan", tmp_path / "edges", "-o", tmp_path / "run", "--overwrite").stderr
    )


def test_a_folder_of_the_users_is_left_alone(tmp_path):
    (notes := tmp_path / "live/work-notes").mkdir(parents=True)
    assert "no watch's checkpoint" in furlscope("watch", "-", "-o", tmp_path, stdin=b"a b\n").stderr
    assert notes.exists()


def test_a_watch_that_never_starts_leaves_nothing(tmp_path):
    assert furlscope("watch", tmp_path / "absent", "-o", tmp_path / "run", *IDLE).returncode == 2
    assert not any(tmp_path.iterdir())


def test_a_growing_file_in_cp1252_loses_no_line(tmp_path):
    accented = "Müller,Größe,Éric,Žižek,Cœur,Marché à Paris,Nº 5,Müller – Söhne,Café®".split(",")
    names = [*accented, *(f"n{number}" for number in range(200))]
    rows = [f"{u};{v}\n" for u, v in zip(names * 2, names[1:] + names, strict=False)]
    (edges := tmp_path / "edges.csv").write_bytes(f"von;an\n{''.join(rows)}".encode("cp1252"))
    done = furlscope(
        "watch", edges, "--header", "--encoding", "cp1252", "-o", tmp_path / "run", *IDLE
    )
    run = analysis.Run(tmp_path / "run")
    assert (set(run.nodes().node), run.summary.account["malformed"]) == (set(names), 0)
    assert done.returncode == 0
