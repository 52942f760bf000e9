"""Functions that run under a release's own code, as `Code.call` asks on stdin.

Nothing here may import from `tests`, and results hold no class of furlscope's. Only a verdict
writer may reach behind the public interface, into the modules of the release that it is named for.
"""

import pickle
import sys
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
