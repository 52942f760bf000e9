"""Graphs, and ways to call the product, that many tests share."""

import io
import json
import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np

from analysis.reading.loading import load_graph
from analysis.reading.options import ReadOptions
from analysis.reading.sources import read_batches
from analysis.scanning import count_source
from analysis.settings import Settings
from furl.runtime.progress import silent

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
SHARED = Path(os.environ.get("FURLSCOPE_SHARED", ROOT.parent / "shared"))
COMMAND = [sys.executable, "-m", "furlscope"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}


def furlscope(*arguments, stdin=b"", env=None, **options):
    """Run the real command; stdout and stderr come back as text."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        env=ENVIRONMENT | (env or {}),
        check=False,
        **options,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    return done


@cache
def _social(nodes, links, seed):
    return nx.powerlaw_cluster_graph(nodes, links, 0.6, seed=seed)


def social(nodes=300, links=6, seed=0):
    return nx.freeze(_social(nodes, links, seed))


def stream_of(graph, repeats=0, seed=0):
    """A graph's edges in random order and direction, some of them repeated."""
    random = np.random.default_rng(seed)
    edges = np.array(graph.edges)
    edges = random.permutation(np.concatenate([edges, random.choice(edges, repeats)]))
    return random.permuted(edges, axis=1)


def loaded(source, folder, **settings):
    return load_graph(source, ReadOptions(**settings), folder, silent, keep_repeats=True)[0]


def totals_of(source, **settings):
    return count_source(source, Settings.of(**settings), silent)[1]


def records(source, **settings):
    """The pairs of names that the reader finds in some bytes or a file."""
    source = io.BytesIO(source) if isinstance(source, bytes) else source
    batches = read_batches(source, ReadOptions(**settings), [], silent)
    return [pair for batch in batches for pair in batch.pairs()]


def all_rows(spool):
    return np.concatenate(list(spool.blocks()))


def weighted_triangles(stream):
    """Each node's triangles, every one counted as the product of its edges' repeats."""
    matrix = np.zeros((stream.max() + 1,) * 2)
    np.add.at(matrix, tuple(stream.T), 1)
    return np.diag(np.linalg.matrix_power(matrix + matrix.T, 3)) / 2


def planted(sample):
    return json.loads((ROOT / f"data/{sample}.truth.json").read_text())


def jaccard(left, right):
    left, right = set(map(str, left)), set(map(str, right))
    return len(left & right) / len(left | right)


def wait_until(condition, seconds=120):
    """Wait for another process. The limit is only there to end a hang."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def drawn(page, **parameters):
    """A page of the dashboard, run without a browser on the runs in ``FURLSCOPE_RUNS``."""
    from streamlit.testing.v1 import AppTest

    app = AppTest.from_file(ROOT / "app.py", default_timeout=120).switch_page(f"pages/{page}.py")
    app.query_params.update(parameters)
    assert not app.run().exception
    return app


def address_of(run, kind, number=1):
    """The URL parameters that show one finding in its case."""
    from furlscope.widgets.view import case_parameters

    finding, case = run.case_list.of_kind(kind)[number - 1]
    return {name: str(value) for name, value in case_parameters(case, finding).items()}


def text_of(app):
    """All that a drawn page says."""
    return "\n".join(str(getattr(element, "proto", "")) for element in app.main)


def measured(source, **settings):
    """What a scan reads: pairs, times in UTC, values, other cells, and notes."""
    source = io.BytesIO(source.encode()) if isinstance(source, str) else source
    reports, found = [], SimpleNamespace(pairs=[], times=[], values=[], cells=[])
    batches = list(read_batches(source, ReadOptions(**settings, details=True), reports, silent))
    reading = reports[-1]
    for batch in batches:
        found.pairs += batch.pairs()
        found.cells += zip(*(column.to_pylist() for column in batch.texts.columns), strict=True)
        if reading.time:
            found.times += np.datetime_as_string(batch.times.astype("M8[us]"), "s").tolist()
        found.values += batch.values.tolist() if reading.value else []
    found.notes = " ".join([reading.describe(), *reading.notes])
    found.understood = reading.understood
    return found


def append(path, text):
    with path.open("ab") as file:
        file.write(text.encode() if isinstance(text, str) else text)


def published(run, records):
    import analysis

    wait_until(
        lambda: (run / "summary.json").exists() and analysis.Run(run).summary.records == records
    )
    return analysis.Run(run)


def alerts_in(text):
    return [json.loads(line) for line in text.splitlines()]
