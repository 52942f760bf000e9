"""A stronger plant is never missed where a weaker one is found.

Each ladder plants one shape in one background, over a grid of sizes and densities. The plants are
nested: a larger or denser one has every link of a smaller or sparser one. One check serves every
detector, for each place in the stream and each budget.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.detectors.episodes import batches
from analysis.detectors.rings import partners
from analysis.estimates import scoring
from tests.support import jaccard, social

pytestmark = pytest.mark.services

DAY, HOUR, START = 86_400, 3600, 1_700_006_400  # a midnight
DAYS = 14
# The share of the background that comes before a plant. A burst needs five windows before it.
PLACES = {"start": 0.0, "sixth day": 5.6 / DAYS, "across midnight": 0.499, "end": 1.0}
MIN_JACCARD = 0.7
FIRST_ITEM = 3000  # among purchases; the ids below it are members
WINDOW_BUFFER = 100  # half of a day's edges


class Plant(NamedTuple):
    edges: np.ndarray
    members: np.ndarray  # whom a finding must name


# Backgrounds. Each is a seeded array of edges, in which its detector finds nothing.


def shuffled(edges):
    return np.random.default_rng(0).permutation(np.array(edges, np.int64))


def skewed_pairs(nodes, count):
    return (nodes * np.random.default_rng(0).random((count, 2)) ** 1.5).astype(np.int64)


@cache
def sparse_graph():
    return skewed_pairs(3000, 9000)


@cache
def social_graph():
    return shuffled(social(3000, 6).edges)


@cache
def message_log():
    return skewed_pairs(1000, 200 * DAYS)


@cache
def purchases():
    random = np.random.default_rng(0)
    members = FIRST_ITEM * random.random(12_000) ** 1.5
    items = FIRST_ITEM + 2000 ** random.random(12_000)
    return np.column_stack([members, items]).astype(np.int64)


# Plants. Each takes the background's nodes in a seeded order, a size and a density.


def links(left, right, density):
    """Link a share of some pairs. A pair's draw depends on its two places alone."""
    draws = np.array([np.random.default_rng(row).random(len(right)) for row in range(len(left))])
    linked = draws < density
    rows, columns = np.nonzero(np.triu(linked, 1) if left is right else linked)
    return np.column_stack([left[rows], right[columns]])


def clique(nodes, size, density):
    members = nodes[:size]
    return Plant(links(members, members, density), members)


def core_and_periphery(nodes, size, density):
    core, periphery = nodes[:size], nodes[-4 * size :][::-1]
    return Plant(np.vstack([links(core, core, 1), links(core, periphery, density)]), core)


def tight_egonet(nodes, size, density):
    hub, neighbours = nodes[:1], nodes[1 : size + 1]
    return Plant(
        np.vstack([links(hub, neighbours, 1), links(neighbours, neighbours, density)]), hub
    )


def star(nodes, size, purity):
    """A hub whose leaves are paired off, except for a share of them: the more, the stronger."""
    hub, leaves = nodes[:1], nodes.max() + 1 + np.arange(size)
    pairs = leaves.reshape(-1, 2)
    paired = np.random.default_rng(0).random(len(pairs)) >= purity
    return Plant(np.vstack([links(hub, leaves, 1), pairs[paired]]), hub)


def star_on_old_leaves(nodes, size, _):
    return Plant(links(nodes[:1], nodes[1 : size + 1], 1), nodes[:1])


def block_on_few_items(nodes, size, density):
    members, items = nodes[nodes < FIRST_ITEM][:size], nodes[nodes >= FIRST_ITEM][:10]
    return Plant(links(members, items, density), members)


def wheel(nodes, size, reach):
    """A hub whose spokes are each linked to the next ``reach`` of them."""
    hub, spokes = nodes[:1], nodes[1 : size + 1]
    rim = [np.column_stack([spokes[:-step], spokes[step:]]) for step in range(1, reach + 1)]
    return Plant(np.vstack([links(hub, spokes, 1), *rim]), hub)


def wheels(nodes, size, count):
    """Several wheels at once, each with spokes of its own. The first two hubs are linked."""
    each = [wheel(part, size, 1) for part in np.array_split(nodes, 4)[:count]]
    hubs = np.concatenate([plant.members for plant in each])
    between_hubs = links(hubs[:1], hubs[1:2], 1)
    return Plant(np.vstack([between_hubs, *(plant.edges for plant in each)]), hubs[:1])


def block(nodes, size, density):
    members, items = nodes[nodes < FIRST_ITEM][:size], nodes[nodes >= FIRST_ITEM][: size // 2]
    return Plant(links(members, items, density), members)


# Detectors. Each lists the main nodes of each of a run's findings of one kind.


def flags(colour):
    return lambda run: [[node] for node in run.flags().query(f"kind == '{colour}'").node]


def groups(run):
    return [group["core"] for group in run.groups()]


def episodes(run):
    return [episode["nodes"] for episode in run.episodes()]


def rings(run):
    return [ring["members"] for ring in run.rings()]


@dataclass(frozen=True, kw_only=True)
class Ladder:
    findings: Callable
    background: Callable
    plant: Callable
    sizes: tuple
    densities: tuple  # from the weakest to the strongest, like the sizes
    within_reach: tuple  # a size and a density from which on a plant must be found
    places: tuple = ("start", "end")

    def rungs(self, budget):
        """List the sizes and densities to plant. A sampled scan is slow, so it climbs one path."""
        if budget == "exact":
            return list(product(self.sizes, self.densities))
        steps = np.linspace(0, len(self.densities) - 1, len(self.sizes)).round().astype(int)
        return [(size, self.densities[step]) for size, step in zip(self.sizes, steps, strict=True)]


LADDERS = {
    "red": Ladder(
        findings=flags("red"),
        background=social_graph,
        plant=tight_egonet,
        sizes=(4, 12, 25, 60, 300, 900),
        densities=(0.3, 0.6, 1),
        within_reach=(25, 0.6),
    ),
    "green": Ladder(
        findings=flags("green"),
        background=social_graph,
        plant=star,
        sizes=(4, 30, 60, 400, 2000),
        densities=(0.5, 0.9, 1),
        within_reach=(60, 0.9),
    ),
    "green on old leaves": Ladder(
        findings=flags("green"),
        background=social_graph,
        plant=star_on_old_leaves,
        sizes=(4, 50, 100, 250, 500, 1000, 2000),
        densities=(1,),
        within_reach=(50, 1),
    ),
    "ring on few items": Ladder(
        findings=rings,
        background=purchases,
        plant=block_on_few_items,
        sizes=(3, 20, 150, 400, 1000),
        densities=(0.85, 1),
        within_reach=(20, 0.85),
    ),
    "group": Ladder(
        findings=groups,
        background=sparse_graph,
        plant=clique,
        sizes=(4, 12, 25, 60, 300),
        densities=(0.6, 0.85, 1),
        within_reach=(25, 0.85),
    ),
    "periphery": Ladder(
        findings=groups,
        background=social_graph,
        plant=core_and_periphery,
        sizes=(3, 8, 16, 80),
        densities=(0.3, 0.7, 1),
        within_reach=(8, 0.7),
    ),
    "burst": Ladder(
        findings=episodes,
        background=message_log,
        plant=wheel,
        sizes=(6, 60, 200, 400, 800),
        densities=(1, 2, 5),
        within_reach=(60, 1),
        places=("sixth day", "across midnight", "end"),
    ),
    "bursts at once": Ladder(
        findings=episodes,
        background=message_log,
        plant=wheels,
        sizes=(6, 60, 200),
        densities=(1, 2, 4),
        within_reach=(60, 1),
        places=("end",),
    ),
    "episode": Ladder(
        findings=episodes,
        background=message_log,
        plant=clique,
        sizes=(4, 12, 25, 60, 200),
        densities=(0.25, 0.5, 1),
        within_reach=(12, 1),
    ),
    "ring": Ladder(
        findings=rings,
        background=purchases,
        plant=block,
        sizes=(4, 10, 20, 60, 150, 400),
        densities=(0.5, 0.7, 1),
        within_reach=(20, 0.7),
    ),
}


def trials():
    """Pair each ladder with its places and budgets. Only time and sampling make a place matter."""
    for name, ladder in LADDERS.items():
        exact_places = ladder.places if ladder.findings is episodes else ladder.places[:1]
        yield from ((name, place, "exact") for place in exact_places)
        yield from ((name, place, "sampled") for place in ladder.places)


def stream(ladder, added, place):
    """Put some edges into the background. If it has times, they come within an hour."""
    background = ladder.background()
    row = int(PLACES[place] * len(background))
    edges = pd.DataFrame(np.insert(background, row, shuffled(added), axis=0), columns=["u", "v"])
    if ladder.findings is not episodes:
        return edges
    times = np.linspace(START, START + DAYS * DAY, len(background) + 1)
    added_times = times[row] + np.linspace(0, HOUR, len(added))
    return edges.assign(time=np.insert(times[:-1], row, added_times).astype(np.int64))


def scanned(ladder, records, budget):
    settings = {"window": "1d"} if ladder.findings is episodes else {}
    if budget == "exact":
        return analysis.scan(records, **settings)
    with pytest.MonkeyPatch.context() as patch:
        if ladder.findings is episodes:
            patch.setattr(batches, "_BATCH_ROWS", WINDOW_BUFFER)
            return analysis.scan(records, buffer=WINDOW_BUFFER, **settings)
        # Rings use no sample of edges. What they have a budget of is comparisons.
        patch.setattr(partners, "_MIN_COMPARISON_BUDGET", 0)
        # Or every node would be recounted, as in an exact scan.
        patch.setattr(scoring, "MAX_RECOUNT_ROUNDS", 0)
        return analysis.scan(records, fraction=0.1)


def has_sampled(ladder, records, run):
    """Tell whether the detector saw only a part of what it looked at."""
    if ladder.findings is episodes:
        exact = scanned(ladder, records, "exact")
        return max(run.timeline["triangles"].to_pylist()) != max(
            exact.timeline["triangles"].to_pylist()
        )
    if ladder.findings is rings:
        return "each was compared with" in " ".join(run.summary.notes)
    return not run.summary.exact and run.summary.buffer < 0.2 * run.summary.edges


def names(nodes, members):
    """Tell whether a finding's nodes include a planted hub, or match a planted set."""
    if len(members) == 1:
        return str(members[0]) in nodes
    return jaccard(nodes, members) >= MIN_JACCARD


@pytest.mark.parametrize(("name", "place", "budget"), list(trials()))
def test_once_a_plant_is_found_every_stronger_one_is(name, place, budget):
    ladder = LADDERS[name]
    seed = list(PLACES).index(place)
    nodes = np.random.default_rng(seed).permutation(np.unique(ladder.background()))
    rungs = ladder.rungs(budget)
    found = set()
    for rung in rungs:
        plant = ladder.plant(nodes, *rung)
        records = stream(ladder, plant.edges, place)
        run = scanned(ladder, records, budget)
        if any(names(named, plant.members) for named in ladder.findings(run)):
            found.add(rung)
    missed = [
        (size, density)
        for size, density in rungs
        if (size, density) not in found
        and any(
            size >= weaker[0] and density >= weaker[1] for weaker in {*found, ladder.within_reach}
        )
    ]
    assert not missed, f"though these were found: {sorted(found)}"
    assert rungs[0] not in found, "the ladder starts too high"
    assert len(found) >= 2, "no stronger plant was put to the test"
    assert has_sampled(ladder, records, run) == (budget == "sampled")


@pytest.mark.parametrize("budget", ["exact", "sampled"])
@pytest.mark.parametrize("name", LADDERS)
def test_the_background_alone_gives_nothing(name, budget):
    ladder = LADDERS[name]
    records = stream(ladder, np.empty((0, 2)), "start")
    assert ladder.findings(scanned(ladder, records, budget)) == []
