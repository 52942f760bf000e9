"""Write the synthetic samples and their planted truth: ``python data/generate.py [FOLDER]``."""

import json
import random
import sys
from datetime import datetime, timedelta
from itertools import combinations, product
from pathlib import Path

SEED = 2016
START = datetime(2025, 1, 1)
Edge = tuple[str, str]
Row = tuple[str, ...]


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


def payments(chance: random.Random) -> tuple[list[Row], dict[str, object]]:
    """Transfers, with a laundering ring, an account that fans out, and a ring of one hour."""
    accounts = [f"acct{number:04}" for number in range(1, 2501)]
    rows: list[Row] = []

    def pay(
        pairs: list[Edge], day: float, days: float, least: float, most: float, memos: str
    ) -> None:
        for payer, payee in pairs:
            time = START + timedelta(seconds=int((day + days * chance.random()) * 86_400))
            cents = int(100 * least * (most / least) ** chance.random())
            rows.append(
                (
                    payer,
                    payee,
                    f"{time:%Y-%m-%d %H:%M:%S}",
                    f"{cents / 100:.2f}",
                    *pick(memos.split(), 1, chance),
                )
            )

    usual = grow(accounts, 10, 0.7, chance)
    for share in (1, 0.4, 0.2):
        pairs = [
            pair if chance.random() < 0.5 else pair[::-1]
            for pair in usual
            if chance.random() < share
        ]
        pay(pairs, 0, 182, 5, 900, "rent dinner invoice gift tickets refund")
    quiet = pick(accounts[1500:], 57, chance)
    core, mules, (fan,) = quiet[:14], quiet[14:56], quiet[56:]
    pay(some(product(mules, core), 0.85, chance), 70, 6, 900, 990, "loan gift")
    pay(some(combinations(core, 2), 0.95, chance), 74, 5, 4000, 9900, "invoice consulting")
    pay(
        [
            (fan, other)
            for other in pick([a for a in accounts[500:] if a not in quiet], 140, chance)
        ],
        120,
        20,
        0.01,
        1,
        "test",
    )
    # Among busy accounts, whose other payments keep it from being a group of the whole half year.
    brief = pick(accounts[15:90], 10, chance)
    pay(some(combinations(brief, 2), 0.95, chance), 150.6, 0.04, 200, 250, "tickets")
    rows.sort(key=lambda row: row[2])
    return rows, {"core": core, "periphery": mules, "stars": [fan], "episode": brief}


def devices(chance: random.Random) -> tuple[list[Row], dict[str, object]]:
    """Logins, with two rings: one made in an afternoon, and one with camouflage."""
    accounts = [f"acct{number:04}" for number in range(1, 3001)]
    rows: list[Row] = []

    def log_in(pairs: list[Edge], day: float, days: float) -> None:
        for pair in pairs:
            time = START + timedelta(seconds=int((day + days * chance.random()) * 86_400))
            rows.append((*pair, f"{time:%Y-%m-%d %H:%M:%S}"))

    def public() -> str:
        return f"kiosk{int(300 ** chance.random()):03}"

    for number, account in enumerate(accounts):
        own = [f"phone{number:04}", f"home{number // 3:04}"]
        log_in(
            [(account, own) for own in own + [public() for _ in range(int(6 ** chance.random()))]],
            0,
            90,
        )
    chosen = pick(accounts, 36, chance)
    rings = [chosen[:22], chosen[22:]]
    shared = [
        [f"phone{number}" for number in range(*span)] for span in ((7000, 7011), (8000, 8008))
    ]
    log_in(some(product(rings[0], shared[0]), 0.9, chance), 41.55, 0.2)
    log_in(some(product(rings[1], shared[1]), 0.85, chance), 0, 90)
    log_in([(account, public()) for account in rings[1] * 7], 0, 90)
    rows.sort(key=lambda row: row[2])
    return rows, {"rings": rings, "shared": shared}


def write_samples(folder: Path) -> None:
    """Write each sample as ``NAME.csv`` and ``NAME.truth.json``."""
    for name, header, make in (
        ("messenger", "sender,recipient", messenger),
        ("web", "source,target", web),
        ("devices", "account,device,time", devices),
        ("payments", "payer,payee,time,amount,memo", payments),
    ):
        chance = random.Random(SEED)
        edges, truth = make(chance)
        rows = list(map(",".join, edges))
        if "time" not in header:
            rows.sort(key=lambda _: chance.random())
        (folder / f"{name}.csv").write_text("\n".join([header, *rows, ""]), newline="\n")
        (folder / f"{name}.truth.json").write_text(json.dumps(truth) + "\n", newline="\n")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
