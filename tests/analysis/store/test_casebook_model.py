"""Any order of judging, scanning and deleting leaves each run as a plain list of acts would."""

import itertools
import random
import shutil

import pytest

import analysis
from tests.support import social

GROUPS = [[f"0x{group}{member:02}abcdef" for member in range(12 + group)] for group in range(3)]
LONERS = ["0xaa", "0xbb"]
SPELLINGS = [str, lambda name: "0x" + name[2:].upper(), lambda name: "\\" + name[1:]]
FOLDERS = ["a", "b", "c"]
VERDICTS = ["suspicious", "benign", None]


def plain(name):
    return "0" + name[1:].lower()


def edges(groups, spelt):
    pairs = [pair for group in groups for pair in itertools.combinations(GROUPS[group], 2)]
    pairs = [*pairs, tuple(LONERS)]
    return [*social(400, 3).edges, *((spelt(u), spelt(v)) for u, v in pairs)]


def expected(acts):
    """An act is (turn, group or None, nodes, verdict, note). The latest that stands counts."""
    verdicts, notes = {}, {}
    for _, group, nodes, verdict, note in sorted(acts):
        for node in nodes:
            given = verdicts.setdefault(node, {})
            given.pop(group, None)
            if verdict:
                given[group] = verdict
            elif group is None:
                given.clear()
            if note:
                notes.setdefault(node, []).append(note)
    outcome = {
        node: ([*given.values()][-1] if given else "", " / ".join(notes.get(node, [])))
        for node, given in verdicts.items()
    }
    return {node: pair for node, pair in outcome.items() if any(pair)}


@pytest.mark.parametrize("seed", range(6))
def test_no_decision_is_lost_or_brought_back(seed, tmp_path):
    chance, acts, groups_in, opened = random.Random(seed), {}, {}, {}

    def scan():
        out, previous = chance.choice(FOLDERS), chance.choice([None, *acts])
        groups_in[out] = chance.sample(range(len(GROUPS)), chance.randint(1, len(GROUPS)))
        source = edges(groups_in[out], chance.choice(SPELLINGS))
        analysis.scan(
            source, tmp_path / out, overwrite=True, previous=previous and tmp_path / previous
        )
        acts[out] = acts.get(out, set()) | acts.get(previous, set())

    def judge(turn, folder):
        verdict, note = chance.choice(VERDICTS), chance.choice(["", f"ticket {turn}"])
        group = chance.choice([None, *groups_in[folder]])
        run = analysis.Run(tmp_path / folder)
        if group is None:
            nodes = chance.sample(LONERS + GROUPS[groups_in[folder][0]][:2], 2)
            # A run that was opened before a scan replaced it takes decisions all the same.
            run = opened.setdefault(folder, run)
            run.judge(verdict, nodes=map(chance.choice(SPELLINGS), nodes), note=note)
        else:
            nodes = GROUPS[group]
            (case,) = (case for case in run.cases() if set(map(plain, case["nodes"])) == set(nodes))
            run.judge(verdict, case=case["id"], note=note)
        acts[folder].add((turn, group, tuple(nodes), verdict, note))

    for turn in range(45):
        step = chance.choices(["scan", "judge", "delete"], [6, 12, 1])[0] if acts else "scan"
        if step == "scan":
            scan()
        elif step == "judge":
            judge(turn, chance.choice(sorted(acts)))
        else:
            shutil.rmtree(tmp_path / (folder := chance.choice(sorted(acts))))
            del acts[folder]
        for folder, own in acts.items():
            table = analysis.Run(tmp_path / folder).verdicts()
            stored = {plain(row.node): (row.verdict, row.note) for row in table.itertuples()}
            assert (stored, len(table)) == (expected(own), len(stored)), (turn, folder)
