"""One graph, with times and amounts, written in many ways and always read back."""

import bz2
import csv
import gzip
import io
import json
import random
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from tests.analysis.reading.exports import (
    AMOUNTS,
    END_HEADINGS,
    NAMES,
    START,
    TIMES,
    as_csv,
    distractions,
)
from tests.support import measured, social, stream_of

EDGES = stream_of(social(80, 3), repeats=60).tolist()


def written(columns, chance):
    frame, kind = (
        pd.DataFrame(columns),
        chance.choice(["csv"] * 5 + ["indexed", "jsonl", "parquet", "frame"]),
    )
    if kind == "frame":
        return frame
    if kind == "parquet":
        return frame.to_parquet()
    if kind == "jsonl":
        return "".join(json.dumps(row) + "\n" for row in frame.to_dict("records")).encode()
    if kind == "indexed":
        return frame.set_axis(np.arange(len(frame)) * 3 // 2).to_csv().encode()
    text = chance.choice(["", "", "Exported on Monday\n\n"]) + as_csv(
        columns,
        delimiter=chance.choice(",;|\t"),
        lineterminator=chance.choice(["\n", "\r\n"]),
        **chance.choice(
            [{}, {}, {"quoting": csv.QUOTE_ALL}, {"quoting": csv.QUOTE_ALL, "quotechar": "'"}]
        ),
    )
    data = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return chance.choice([bytes, gzip.compress, bz2.compress])(data)


@pytest.mark.parametrize("seed", range(150))
def test_every_dialect_reads_back(seed):
    chance = random.Random(seed)
    name, time, amount = (chance.choice(list(ways.values())) for ways in (NAMES, TIMES, AMOUNTS))
    pairs = [(name(u), name(v)) for u, v in EDGES]
    times = [START + timedelta(seconds=chance.randrange(60 * 86_400)) for _ in pairs]
    amounts = [chance.randrange(1, 5_000_000) / 100 for _ in pairs]
    parts = [
        dict(zip(chance.choice(END_HEADINGS), zip(*pairs, strict=True), strict=True)),
        {chance.choice(["time", "Date", "created_at"]): list(map(time, times))},
        {chance.choice(["amount", "Value", "Betrag"]): list(map(amount, amounts))},
        *chance.sample(distractions(chance, len(pairs)), chance.randrange(4)),
    ]
    chance.shuffle(parts)
    source = written(
        {heading: list(cells) for part in parts for heading, cells in part.items()}, chance
    )
    found = measured(io.BytesIO(source) if isinstance(source, bytes) else source)
    assert found.pairs == pairs
    assert found.times == [time.strftime("%Y-%m-%dT%H:%M:%S") for time in times]
    assert found.values == amounts
