"""Several processes judge one run and overwrite it, and are killed at any moment."""

import random
import subprocess
import sys
import time

import pytest

import analysis
from tests.support import ENVIRONMENT, wait_until

pytestmark = pytest.mark.services

NODES = 40
PAIRS = f"[(f'0x{{node:02x}}ab', 'hub') for node in range({NODES})]"
# Each owns some nodes. It prints a step before it takes it, and "done" once that has returned.
JUDGE = f"""
import analysis, random, sys
path, first, life = sys.argv[1], int(sys.argv[2]), sys.argv[3]
chance, run = random.Random(life), analysis.Run(path)
for turn in range(10**6):
    node, verdict = chance.randrange(first, {NODES}, 2), chance.choice(["benign", "suspicious", ""])
    print(f"0x{{node:02x}}ab,{{verdict}},{{life}}-{{turn}}", flush=True)
    run = analysis.Run(path) if chance.random() < 0.5 else run
    run.judge(verdict, nodes=f"0x{{node:02X}}AB", note=f"{{life}}-{{turn}}")
    print("done", flush=True)
"""
SCAN = f"""
import analysis, itertools, shutil, sys
path, side = sys.argv[1], sys.argv[1] + sys.argv[2]
for turn in itertools.count():
    pairs = [(u.upper() if turn % 2 else u, v) for u, v in {PAIRS}]
    analysis.scan(pairs, side, overwrite=True, previous=path)
    analysis.scan(pairs, path, overwrite=True, previous=side if turn % 3 else None)
    if turn % 4 == 3:
        shutil.rmtree(shutil.move(side, side + "-deleted"))
    print("done", flush=True)
"""


def test_no_acknowledged_decision_is_lost_or_brought_back(tmp_path):
    chance, path, logs = random.Random(0), tmp_path / "runs/run", []
    analysis.scan(eval(PAIRS), path)
    for life in range(6):
        outputs = [tmp_path / f"{life}-{number}.log" for number in range(4)]
        processes = []
        try:
            for number, output in enumerate(outputs):
                code, own = (JUDGE, number) if number < 2 else (SCAN, output.stem)
                command = [sys.executable, "-c", code, str(path), str(own), output.stem]
                with output.open("w") as file:
                    processes.append(subprocess.Popen(command, stdout=file, env=ENVIRONMENT))
            for output, process in zip(outputs, processes, strict=True):
                wait_until(lambda o=output, p=process: "done" in o.read_text() or p.poll())
            for process in chance.sample(processes, len(processes)):
                time.sleep(chance.uniform(0, 1))
                assert process.poll() is None, "it failed by itself"
                process.kill()
        finally:
            for process in processes:
                process.kill()
                process.wait()
        logs += [output.read_text().splitlines() for output in outputs[:2]]

        run = analysis.Run(path)
        assert run.egonet("hub").degree == NODES
        saved = set(run.history().note)
        latest = {}
        for lines in logs:
            steps = [line.split(",") for line in lines if line.count(",") == 2]
            assert {note for *_, note in steps[: lines.count("done")]} <= saved
            latest |= {node: verdict for node, verdict, note in steps if note in saved}
        assert {row.node.lower(): row.verdict for row in run.verdicts().itertuples()} == latest

    analysis.scan([("a", "b")], tmp_path / "runs/another")
    assert not [path for path in (tmp_path / "runs").glob(".*/**/*") if path.stat().st_size]
