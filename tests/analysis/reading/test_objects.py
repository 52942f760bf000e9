import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import analysis
from furl import Estimator, InputError

GRAPH = nx.les_miserables_graph()
FRAME = nx.to_pandas_edgelist(GRAPH)
NUMBERED = nx.to_pandas_edgelist(nx.convert_node_labels_to_integers(GRAPH))[["source", "target"]]


class SortedStream:
    """All that Polars' frames and DuckDB's relations have in common."""

    def __arrow_c_stream__(self, requested_schema=None):
        views = pa.schema({"source": pa.string_view(), "target": pa.string_view()})
        return pa.table(FRAME[views.names]).cast(views).__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize(
    "make",
    [
        SortedStream,
        lambda: FRAME.to_dict("records"),
        lambda: FRAME.to_dict("list"),
        lambda: (FRAME[start : start + 100] for start in range(0, len(FRAME), 100)),
        lambda: pa.table(FRAME).to_batches(50),
        lambda: FRAME.astype("category"),
        lambda: NUMBERED.astype(float).astype("category"),
        lambda: FRAME.set_index("source", drop=False),
        lambda: FRAME.groupby("source").target.agg(list).reset_index(),
        lambda: FRAME.itertuples(),
        lambda: NUMBERED.itertuples(),
        lambda: FRAME.itertuples(name=None),
        lambda: FRAME.to_records(),
        lambda: GRAPH.edges(data=True),
        lambda: dict.fromkeys(GRAPH.edges, 1),
    ],
    ids=range(15),
)
def test_is_read_right(make):
    table = analysis.count(make())
    assert (len(table), table.triangles.sum()) == (77, 3 * 467)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (NUMBERED.to_numpy().T, "transpose"),
        (NUMBERED.to_numpy().T.tolist(), r"zip\(sources, targets\)"),
        ((["a", "b", "c"], ["b", "c", "a"]), r"zip\(sources, targets\)"),
        (list(zip(*GRAPH.edges, strict=True)), r"zip\(sources, targets\)"),
        (pd.crosstab(FRAME.source, FRAME.target), "crosstab"),
        (
            pd.crosstab(NUMBERED.source, NUMBERED.target).rename_axis(index=None, columns=None),
            "crosstab",
        ),
        (nx.to_dict_of_lists(GRAPH), "adjacency list"),
        (pa.chunked_array([[1, 2]]), "no table of edges"),
        (np.arange(6), "two columns"),
    ],
    ids=range(9),
)
def test_a_shape_that_could_mean_two_things_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        analysis.count(source)


def test_an_estimator_keeps_to_the_columns_of_its_first_frame():
    frame = FRAME.set_axis(["k", "m", "n"], axis=1).assign(**{"from": "x", "to": "y"})[
        ["k", "m", "from", "to"]
    ]
    estimator = Estimator(buffer_size=1000)
    for part in (frame[:-1], frame[-1:]):
        estimator.update(part)
    assert estimator.query().triangles.sum() == 3 * 467
