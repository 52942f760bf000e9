"""Write the two synthetic samples and their planted truth: ``python data/generate.py [FOLDER]``."""

import json
import random
import sys
from itertools import combinations, product
from pathlib import Path

SEED = 2016
Edge = tuple[str, str]


def pick(choices: list[str], count: int, chance: random.Random) -> list[str]:
    """Distinct items, by ``random()`` alone, whose sequence is the same in every Python."""
    chosen: dict[str, None] = {}
    while len(chosen) < count:
        chosen[choices[int(chance.random() * len(choices))]] = None
    return list(chosen)


def grow(names: list[str], most_links: int, closure: float, chance: random.Random) -> list[Edge]:
    """Newcomers link to the well linked and, with probability ``closure``, to their friends."""
    edges = list(combinations(names[:3], 2))
    friends = {name: [other for other in names[:3] if other != name] for name in names[:3]}
    ends = names[:3] * 2
    for name in names[3:]:
        chosen = pick(ends, 1, chance)
        for _ in range(int(most_links ** chance.random())):
            chosen += pick(friends[chosen[0]] if chance.random() < closure else ends, 1, chance)
        friends[name] = list(dict.fromkeys(chosen))
        for other in friends[name]:
            edges.append((name, other))
            friends[other].append(name)
            ends += [name, other]
    return edges


def some(
    pairs: "combinations[Edge] | product[Edge]", density: float, chance: random.Random
) -> list[Edge]:
    """Each pair with a given probability."""
    return [pair for pair in pairs if chance.random() < density]


def messenger(chance: random.Random) -> tuple[list[Edge], dict[str, object]]:
    """Users, with three tight circles and four accounts that write to strangers."""
    users = [f"user{number:04}" for number in range(1, 4001)]
    edges = grow(users, 16, 0.8, chance)
    quiet = pick(users[2000:], 100, chance)
    circles, stars = [quiet[:40], quiet[40:68], quiet[68:88]], quiet[88:92]
    for circle in circles:
        edges += some(combinations(circle, 2), 0.95, chance)
    strangers = [user for user in users[1000:] if user not in quiet]
    for star, leaves in zip(stars, (400, 260, 170, 110), strict=True):
        edges += [(star, leaf) for leaf in pick(strangers, leaves, chance)]
    return edges, {"circles": circles, "stars": stars}


def web(chance: random.Random) -> tuple[list[Edge], dict[str, object]]:
    """Pages, with a link farm: a core, and a periphery that points into it."""
    pages = [f"site{number // 25:03}.example/{number % 25}" for number in range(5000)]
    edges = grow(pages, 12, 0.7, chance)
    farm = pick(pages[2500:], 200, chance)
    core, periphery = farm[:40], farm[40:]
    edges += some(combinations(core, 2), 0.98, chance) + some(product(periphery, core), 0.9, chance)
    return edges, {"core": core, "periphery": periphery}


def write_samples(folder: Path) -> None:
    """Write each sample as ``NAME.csv`` and ``NAME.truth.json``."""
    for name, header, make in (
        ("messenger", "sender,recipient", messenger),
        ("web", "source,target", web),
    ):
        chance = random.Random(SEED)
        edges, truth = make(chance)
        rows = sorted(map(",".join, edges), key=lambda _: chance.random())
        (folder / f"{name}.csv").write_text("\n".join([header, *rows, ""]), newline="\n")
        (folder / f"{name}.truth.json").write_text(json.dumps(truth) + "\n", newline="\n")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
