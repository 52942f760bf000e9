import random
import re
import shlex

import pytest

from furl import InputError
from tests.analysis.reading.exports import as_csv, word
from tests.support import records, social, stream_of

EDGES = stream_of(social(120, 3)).tolist()
SOURCES, TARGETS = ([f"K{edge[end]}" for edge in EDGES] for end in (0, 1))
PAIRS = list(zip(SOURCES, TARGETS, strict=True))


def drawn(*choices):
    chance = random.Random(str(choices))
    return [chance.choice(choices) for _ in EDGES]


@pytest.mark.parametrize(
    "columns",
    [
        {"poster": SOURCES, "source": drawn("Web", "Android", "iPhone"), "answers": TARGETS},
        {
            "from": drawn("DE", "FR", "IT"),
            "to": drawn("DE", "FR", "ES"),
            "payer_account": SOURCES,
            "payee_account": TARGETS,
        },
        {
            "origin_city": drawn("Oslo", "Rome"),
            "dest_city": drawn("Rome", "Oslo"),
            "k": SOURCES,
            "m": TARGETS,
        },
        {"start": range(len(EDGES)), "end": range(2, len(EDGES) + 2), "k": SOURCES, "m": TARGETS},
        {"": range(0, 2 * len(EDGES), 2), "0": SOURCES, "1": TARGETS},
        {"dst": TARGETS, "when": drawn("2024-01-01", "2024-01-02"), "src": SOURCES},
        {
            "a1": SOURCES,
            "a2": TARGETS,
            "long1": [f"x.{n}" for n in SOURCES],
            "long2": [f"x.{n}" for n in TARGETS],
        },
    ],
    ids=lambda columns: ",".join(columns),
)
def test_content_beats_the_headers_words(columns):
    assert records(as_csv(columns).encode()) == PAIRS


@pytest.mark.parametrize(
    ("header", "source", "target"),
    [
        ("kunde,geraet", "k{}".format, "g{}".format),
        ("quelle,ziel", "10.0.0.{}".format, "10.0.0.{}".format),
        ("wer,thema", word, lambda node: "#" + word(node)),
        ("wer,wen", word, word),
        ("absender,an", "p{}@example.org".format, "p{}@example.org".format),
    ],
)
def test_a_header_is_known_by_how_it_differs(header, source, target):
    pairs = [(source(u), target(v)) for u, v in EDGES]
    text = "".join(f"{u},{v}\n" for u, v in pairs)
    assert records(f"{header}\n{text}".encode()) == records(text.encode()) == pairs


@pytest.mark.parametrize(
    "columns",
    [
        {"Bank's name": SOURCES, "to b": TARGETS, "x": TARGETS[::-1], "X": SOURCES[::-1]},
        {"2023": SOURCES, "p q": TARGETS, "-r": TARGETS[::-1], "s": SOURCES[::-1]},
    ],
)
def test_every_choice_that_is_offered_works_when_pasted(columns):
    text = as_csv(columns).encode()
    with pytest.raises(InputError, match="not clear") as refusal:
        records(text, header=True)
    offers = re.search(r"Choose with (.*)\.$", str(refusal.value))[1].split(" or ")
    found = [
        records(text, header=True, source_column=s, target_column=t)
        for _, s, _, t in map(shlex.split, offers)
    ]
    assert PAIRS in found
    assert len(set(map(tuple, found))) == len(offers) > 1


@pytest.mark.parametrize(
    "other",
    [
        {"day": drawn("2024-03-01", "2024-03-02")},
        {"memo": drawn("rent", "lunch"), "amount": drawn(1.5)},
        {"timestamp": drawn(1710000000, 1710000060), "amount": drawn(5, 7)},
    ],
)
def test_a_table_with_one_end_is_refused(other):
    with pytest.raises(InputError, match="no two columns"):
        records(as_csv({"source": SOURCES, **other}).encode())


def test_steps_before_the_ends_are_not_taken_for_one():
    text = "".join(f"{20 * row} {u} {v}\n" for row, (u, v) in enumerate(EDGES) for _ in range(2))
    with pytest.raises(InputError, match="--source 2 --target 3"):
        records(text.encode())


def random_ids(draw, rows, digits=32):
    return [f"{draw.getrandbits(4 * digits):0{digits}x}" for _ in range(rows)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rows", [25, 300, 2000])
@pytest.mark.parametrize("weakness", ["never repeats", "only rises", "mostly equal"])
def test_weak_evidence_is_asked_about(weakness, rows, seed):
    draw = random.Random(seed)
    people = [f"p{draw.randrange(rows // 2)}" for _ in range(rows)]
    columns = {
        "never repeats": {
            "message_id": random_ids(draw, rows),
            "trace_id": random_ids(draw, rows),
            "by": people,
        },
        "only rises": {"nr": range(1, rows + 1), "by": people},
        "mostly equal": {
            "booked": people,
            "billed": [name if row % 5 else draw.choice(people) for row, name in enumerate(people)],
        },
    }[weakness]
    text = as_csv(columns).encode()
    with pytest.raises(InputError, match=f"{weakness}.*--source"):
        records(text, header=True)
    assert len(records(text, header=True, source_column=1, target_column=2)) == rows


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rows", [3, 25, 700])
@pytest.mark.parametrize("shape", ["path", "tree", "star", "matching", "headed", "headed loops"])
def test_graphs_whose_columns_never_repeat_are_read(shape, rows, seed):
    draw = random.Random(seed)
    ids = random_ids(draw, 2 * rows)
    pairs = {
        "path": [(n, n + 1) for n in range(rows)],
        "tree": [(n, draw.randrange(n)) for n in range(1, rows + 1)],
        "star": [(0, n) for n in range(1, rows + 1)],
        "matching": list(zip(ids[::2], ids[1::2], strict=True)),
        "headed": list(enumerate(ids[:rows])),
        "headed loops": [(n, n if n % 5 else n + 1) for n in range(rows)],
    }[shape]
    header = "from,to\n" if shape.startswith("headed") else ""
    text = header + "".join(f"{u},{v}\n" for u, v in pairs)
    assert records(text.encode()) == [(str(u), str(v)) for u, v in pairs]
