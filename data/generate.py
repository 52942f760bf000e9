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


def pick(choices: list[str], count: int, rng: random.Random) -> list[str]:
    """Draw distinct items with ``random()`` alone, whose sequence is the same in every Python."""
    chosen: dict[str, None] = {}
    while len(chosen) < count:
        chosen[choices[int(rng.random() * len(choices))]] = None
    return list(chosen)


def holme_kim_graph(
    names: list[str], max_links: int, closure: float, rng: random.Random
) -> list[Edge]:
    """Grow a graph by preferential attachment with triadic closure.

    After its first link, a newcomer links to a friend of that node with probability ``closure``.
    """
    edges = list(combinations(names[:3], 2))
    friends = {name: [other for other in names[:3] if other != name] for name in names[:3]}
    endpoints = names[:3] * 2
    for name in names[3:]:
        chosen = pick(endpoints, 1, rng)
        for _ in range(int(max_links ** rng.random())):
            chosen += pick(friends[chosen[0]] if rng.random() < closure else endpoints, 1, rng)
        friends[name] = list(dict.fromkeys(chosen))
        for other in friends[name]:
            edges.append((name, other))
            friends[other].append(name)
            endpoints += [name, other]
    return edges


def random_subset(
    pairs: "combinations[Edge] | product[Edge]", density: float, rng: random.Random
) -> list[Edge]:
    """Keep each pair with probability ``density``."""
    return [pair for pair in pairs if rng.random() < density]


def messenger(rng: random.Random) -> tuple[list[Edge], dict[str, object]]:
    """Make users, with three tight circles and four accounts that write to strangers."""
    users = [f"user{number:04}" for number in range(1, 4001)]
    edges = holme_kim_graph(users, 16, 0.8, rng)
    low_degree = pick(users[2000:], 100, rng)
    circles = [low_degree[:40], low_degree[40:68], low_degree[68:88]]
    stars = low_degree[88:92]
    for circle in circles:
        edges += random_subset(combinations(circle, 2), 0.95, rng)
    strangers = [user for user in users[1000:] if user not in low_degree]
    for star, leaves in zip(stars, (400, 260, 170, 110), strict=True):
        edges += [(star, leaf) for leaf in pick(strangers, leaves, rng)]
    return edges, {"circles": circles, "stars": stars}


def web(rng: random.Random) -> tuple[list[Edge], dict[str, object]]:
    """Make pages, with a link farm: a core, and a periphery that points into it."""
    pages = [f"site{number // 25:03}.example/{number % 25}" for number in range(5000)]
    edges = holme_kim_graph(pages, 12, 0.7, rng)
    farm = pick(pages[2500:], 200, rng)
    core, periphery = farm[:40], farm[40:]
    edges += random_subset(combinations(core, 2), 0.98, rng) + random_subset(
        product(periphery, core), 0.9, rng
    )
    return edges, {"core": core, "periphery": periphery}


def payments(rng: random.Random) -> tuple[list[Row], dict[str, object]]:
    """Make transfers, with a laundering ring, an account that fans out, and a ring of one hour."""
    accounts = [f"acct{number:04}" for number in range(1, 2501)]
    rows: list[Row] = []

    def pay(
        pairs: list[Edge],
        *,
        first_day: float,
        days: float,
        min_amount: float,
        max_amount: float,
        memos: str,
    ) -> None:
        """Add a transfer for each pair, at a uniform time and of a log-uniform amount."""
        for payer, payee in pairs:
            time = START + timedelta(seconds=int((first_day + days * rng.random()) * 86_400))
            cents = int(100 * min_amount * (max_amount / min_amount) ** rng.random())
            rows.append(
                (
                    payer,
                    payee,
                    f"{time:%Y-%m-%d %H:%M:%S}",
                    f"{cents / 100:.2f}",
                    *pick(memos.split(), 1, rng),
                )
            )

    usual = holme_kim_graph(accounts, 10, 0.7, rng)
    for share in (1, 0.4, 0.2):
        pairs = [
            pair if rng.random() < 0.5 else pair[::-1] for pair in usual if rng.random() < share
        ]
        pay(
            pairs,
            first_day=0,
            days=182,
            min_amount=5,
            max_amount=900,
            memos="rent dinner invoice gift tickets refund",
        )
    low_degree = pick(accounts[1500:], 57, rng)
    core, mules, (fan,) = low_degree[:14], low_degree[14:56], low_degree[56:]
    pay(
        random_subset(product(mules, core), 0.85, rng),
        first_day=70,
        days=6,
        min_amount=900,
        max_amount=990,
        memos="loan gift",
    )
    pay(
        random_subset(combinations(core, 2), 0.95, rng),
        first_day=74,
        days=5,
        min_amount=4000,
        max_amount=9900,
        memos="invoice consulting",
    )
    payees = pick([account for account in accounts[500:] if account not in low_degree], 140, rng)
    pay(
        [(fan, payee) for payee in payees],
        first_day=120,
        days=20,
        min_amount=0.01,
        max_amount=1,
        memos="test",
    )
    # Among busy accounts, whose other payments keep it from being a group of the whole half year.
    brief = pick(accounts[15:90], 10, rng)
    pay(
        random_subset(combinations(brief, 2), 0.95, rng),
        first_day=150.6,
        days=0.04,
        min_amount=200,
        max_amount=250,
        memos="tickets",
    )
    rows.sort(key=lambda row: row[2])
    return rows, {"core": core, "periphery": mules, "stars": [fan], "episode": brief}


def devices(rng: random.Random) -> tuple[list[Row], dict[str, object]]:
    """Make logins, with two rings: one formed in an afternoon, and one with camouflage."""
    accounts = [f"acct{number:04}" for number in range(1, 3001)]
    rows: list[Row] = []

    def log_in(pairs: list[Edge], first_day: float, days: float) -> None:
        for pair in pairs:
            time = START + timedelta(seconds=int((first_day + days * rng.random()) * 86_400))
            rows.append((*pair, f"{time:%Y-%m-%d %H:%M:%S}"))

    def public_kiosk() -> str:
        return f"kiosk{int(300 ** rng.random()):03}"

    for number, account in enumerate(accounts):
        used = [f"phone{number:04}", f"home{number // 3:04}"]
        used += [public_kiosk() for _ in range(int(6 ** rng.random()))]
        log_in([(account, device) for device in used], first_day=0, days=90)
    chosen = pick(accounts, 36, rng)
    rings = [chosen[:22], chosen[22:]]
    shared = [
        [f"phone{number}" for number in range(*span)] for span in ((7000, 7011), (8000, 8008))
    ]
    log_in(random_subset(product(rings[0], shared[0]), 0.9, rng), first_day=41.55, days=0.2)
    log_in(random_subset(product(rings[1], shared[1]), 0.85, rng), first_day=0, days=90)
    log_in([(account, public_kiosk()) for account in rings[1] * 7], first_day=0, days=90)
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
        rng = random.Random(SEED)
        edges, truth = make(rng)
        rows = list(map(",".join, edges))
        if "time" not in header:
            rows.sort(key=lambda _: rng.random())
        (folder / f"{name}.csv").write_text("\n".join([header, *rows, ""]), newline="\n")
        (folder / f"{name}.truth.json").write_text(json.dumps(truth) + "\n", newline="\n")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
