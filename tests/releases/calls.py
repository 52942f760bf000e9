"""Functions that run under a release's own code, as `Code.call` asks on stdin.

Nothing here may import from `tests`, and results hold no class of furlscope's. Only a function
that is named for a release may reach behind the public interface, into that release's modules.
"""

import html
import json
import pickle
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import analysis
import furl

SENSITIVITIES = (None, 0.5, 1.25)
TOTALS = "nodes edges triangles exact method buffer records self_loops repeats evidence".split()


def source_trees():
    """Return the folders that the three packages are imported from."""
    import furlscope

    return {Path(package.__file__).resolve().parents[1] for package in (furl, analysis, furlscope)}


def read_run(path, features):
    """Return all that the public interface says of a run, as far as a release offered it."""
    run = analysis.Run(path)
    content = {name: getattr(run.summary, name) for name in TOTALS}
    content["fit"] = run.summary.fit and vars(run.summary.fit)
    content["notes"] = list(run.summary.notes)
    content["node table"] = run.nodes()
    for sensitivity in SENSITIVITIES:
        content[f"flags at {sensitivity}"] = run.flags(sensitivity)
        content[f"groups at {sensitivity}"] = run.groups(sensitivity)
        if "windows" in features:
            content[f"episodes at {sensitivity}"] = run.episodes(sensitivity)
        if "rings" in features:
            content[f"rings at {sensitivity}"] = run.rings(sensitivity)
        if "cases" in features:  # those that are not stored are worded afresh
            content[f"cases at {sensitivity}"] = [
                {field: case[field] for field in ("id", "nodes", "roles", "status")}
                for case in run.cases(sensitivity)
            ]
    names = [*run.flags().groupby("kind").head(3).node, *content["node table"].node[:3]]
    for name in names:
        content[f"egonet of {name}"] = _or_refusal(_egonet, run, name)
    if "records" in features:
        content["all records"] = _or_refusal(run.records)
        content["some nodes' records"] = _or_refusal(run.records, *names)
    return content


def _egonet(run, name):
    egonet = run.egonet(name)
    return egonet.neighbours, egonet.component_sizes, set(egonet.links.todok().keys())


def _or_refusal(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of incomplete records, which their attrs say too
        try:
            return function(*arguments)
        except furl.InputError:
            return "refused"


def read_tables(path):
    """Return a run's totals, findings, nodes and records, as data that JSON can hold."""
    run = analysis.Run(path)
    stored = json.loads((run.path / "summary.json").read_bytes())
    return {
        "totals": {name: getattr(run.summary, name) for name in TOTALS},
        "account": stored.get("account"),
        "groups": run.groups(),
        "episodes": run.episodes(),
        "rings": run.rings(),
        "flags": _columns(run.flags()),
        "nodes": _columns(run.nodes()),
        "records": _columns(run.records()),
    }


def _columns(frame):
    return {
        name: json.loads(column.to_json(orient="values", date_format="iso", date_unit="s"))
        for name, column in frame.items()
    }


def verdicts_by_node(run):
    """Return the rows of `Run.verdicts` as plain data, in which their order does not count."""
    return json.loads(run.verdicts().set_index("node").to_json(orient="index"))


def judge_again(path, case_ids):
    """In a copy of a run, take some cases' verdicts back, and then give them anew.

    That shows what no table does: the verdicts that later ones cover, and which nodes are ticked.
    """
    steps = {}
    with tempfile.TemporaryDirectory() as folder:
        run = analysis.Run(shutil.copytree(path, Path(folder, "run")))
        for step, verdict in (("taken back", None), ("given anew", "benign")):
            for case_id in case_ids:
                run.judge(verdict, case=case_id)
            steps[step] = {
                name: [row["verdict"], row["note"], row["case"]]
                for name, row in verdicts_by_node(run).items()
            }
    return steps


def table_rows(page):
    """Return the words of each table row in some HTML."""
    rows = (re.sub(r"<[^>]*>", " ", row) for row in re.findall(r"<tr\b.*?</tr>", page, re.DOTALL))
    return [" ".join(re.findall(r"[\w-]+", html.unescape(row))) for row in rows]


def write_verdicts_1_0(path):
    """Judge each kind of finding and a plain node. Return the verdicts, and the CSV export."""
    from analysis.exports import flags_csv
    from analysis.verdicts import group_key, load_verdicts, node_key, save_verdict

    run = analysis.Run(path)
    subjects = {flag.kind: (node_key(flag.node), [flag.node]) for flag in reversed(run.flag_list())}
    for group in run.groups()[:1]:
        subjects["group"] = group_key(group["core"]), group["core"]
    judgements = _judgements(run, subjects)
    for key, judgement in judgements.items():
        save_verdict(run.path, key, judgement["verdict"], judgement["note"])
    return _as_data(load_verdicts(run.path), judgements), flags_csv(run, with_verdicts=True)


def write_verdicts_1_1(path):
    """Judge each kind of finding and a plain node. Return the verdicts, and the CSV export."""
    from analysis.store.verdicts import Verdict, amend_verdict, load_verdicts

    from analysis.store.exports import flags_csv

    run = analysis.Run(path)
    subjects = {
        finding.kind: (finding.key, list(finding.nodes)) for finding in reversed(run.findings())
    }
    judgements = _judgements(run, subjects)
    for key, judgement in judgements.items():
        amend_verdict(run.path, key, Verdict(), judgement["verdict"], judgement["note"])
    return _as_data(load_verdicts(run.path), judgements), flags_csv(run, with_verdicts=True)


def _judgements(run, subjects):
    """Decide on a finding of each kind, which is given as its key and its main nodes."""
    judgements = {
        key: {
            "verdict": "benign" if kind == "green" else "suspicious",
            "note": f"Zoë looked at this {kind}",
            "nodes": nodes,
        }
        for kind, (key, nodes) in subjects.items()
    }
    names = run.nodes().node
    unflagged = names[~names.isin(run.flags().node)].iloc[0]
    note = {"verdict": "", "note": "Zoë left only a note", "nodes": [unflagged]}
    return judgements | {f"node:{unflagged}": note}


def _as_data(verdicts, judgements):
    """Give what the release stored under each key, with the main nodes of what was judged."""
    return {key: judgements[key] | vars(verdict) for key, verdict in verdicts.items()}


def write_verdicts_1_2(path):
    """Review a run in each way that the dashboard offers. Return what the release then says."""
    from furlscope.ignore_list import set_ignored
    from furlscope.known_lists import KnownList

    run = analysis.Run(path)
    cases = run.cases()
    by_kind = {one["kind"]: case for case in reversed(cases) for one in case["findings"]}
    by_kind |= {case["findings"][0]["kind"]: case for case in reversed(cases)}
    large = [case for case in cases if len(case["nodes"]) >= 5]
    chosen = max(large, key=lambda case: len(case["others"]))
    ticked_out, covered, overruled, *_ = chosen["nodes"]

    run.judge("benign", nodes=[covered], note="Known to the branch")
    for kind, case in by_kind.items():
        verdict = "benign" if kind == "green" else "suspicious"
        run.judge(verdict, case=case["id"], note=f"Zoë looked at this {kind}")
    ticked = [name for name in chosen["nodes"] if name != ticked_out] + chosen["others"][:1]
    run.judge("suspicious", case=chosen["id"], nodes=ticked, note='Mules, "all" <but> one\nor two')
    run.judge("benign", nodes=[overruled])
    judged_ids = {case["id"] for case in (chosen, *by_kind.values())}

    for case in [case for case in cases if case["id"] not in judged_ids][:1]:
        run.judge("suspicious", case=case["id"], note="Judged too soon")
        run.judge(None, case=case["id"])
    own_ids, wider = {case["id"] for case in cases}, run.cases(run.summary.max_sensitivity)
    for case in [case for case in wider if case["id"] not in own_ids][:1]:
        run.judge("benign", case=case["id"], note="Seen only at a higher sensitivity")

    taken = {*run.verdicts().node, *(name for case in wider for name in case["roles"])}
    plain, noted, taken_back, lead, ignored, *_ = sorted(set(run.nodes().node) - taken)
    run.judge("suspicious", nodes=[plain, taken_back])
    run.judge(None, nodes=[taken_back])
    run.judge(None, nodes=[noted], note="Zoë left only a note")
    # The lead is not ranked, which takes seconds and needs every edge.
    key = KnownList(ticked, notes=[]).save(run.path)
    with run.casebook.editing() as verdicts:
        verdicts.judge_lead(lead, "suspicious", reason="Linked to 2 known nodes.", known_key=key)
    set_ignored(run.path, ignored, on=True)
    return read_verdicts_1_2(path)


def read_verdicts_1_2(path):
    """Return, as data that JSON can hold, all that the release says of a run's review."""
    from furlscope.ignore_list import names_to_ignore

    from analysis.store.exports import case_nodes_csv, flags_csv
    from furlscope.report import report_html

    run = analysis.Run(path)
    verdicts = run.casebook.verdicts()
    reviewed = [case.number for case in run.casebook.cases() if verdicts.touches(case)]
    table = report_html(run).decode().split("<h2>Verdicts</h2>")[1].split("</table>")[0]
    return {
        "verdicts": verdicts_by_node(run),
        "cases": run.cases(),
        "reviewed cases": reviewed,
        "judged again": judge_again(path, reviewed),
        "export of cases": case_nodes_csv(run).decode(),
        "export of flags": flags_csv(run, with_verdicts=True).decode(),
        "verdicts in the report": table_rows(table)[1:],
        "ignored": names_to_ignore(run.path),
    }


def save_estimators(method, settings, stream, stops, folder):
    """Save one estimator after each number of edges. Return its estimates there and at the end."""
    estimator = furl.Estimator(method, **settings)
    estimates = {}
    start = 0
    for stop in (*stops, len(stream)):
        estimator.update(stream[start:stop], weight=3 if stream.shape[1] == 3 else None)
        estimator.save(folder / f"{stop}.npz")
        estimates[stop] = vars(estimator.query())
        start = stop
    return estimates


if __name__ == "__main__":
    name, arguments = pickle.load(sys.stdin.buffer)
    pickle.dump(globals()[name](*arguments), sys.stdout.buffer)
