"""Synthetic tables shaped like people's exports, with the truth about each."""

import csv
import io
from datetime import UTC, datetime, timedelta, timezone

NAMES = {
    "small numbers": str,
    "large numbers": lambda node: str(48_000_000 + node * 7919),
    "accounts": lambda node: f"AC{node * 37:06}",
    "addresses": lambda node: f"10.{node >> 16}.{node >> 8 & 255}.{node & 255}",
    "e-mail": lambda node: f"person.{node}@example.org",
    "people": lambda node: f"{word(node).title()} {word(node * 7 + 3).title()}",
    "handles": lambda node: word(node),
}
END_HEADINGS = [
    ("source", "target"),
    ("Debit Account", "Credit Account"),
    ("srcip", "dstip"),
    ("who", "whom"),
    ("Auftraggeber", "Empfänger"),
    ("screen_name", "reply_to_screen_name"),
    ("nameOrig", "nameDest"),
]
TIMES = {
    "seconds": lambda time: str(int(time.timestamp())),
    "milliseconds": lambda time: f"{int(time.timestamp())}000",
    "nanoseconds": lambda time: f"{int(time.timestamp())}000000000",
    "iso": lambda time: time.strftime("%Y-%m-%dT%H:%M:%SZ"),
    "offset": lambda time: time.astimezone(timezone(timedelta(hours=-7.5))).isoformat(" "),
    "dotted": lambda time: time.strftime("%d.%m.%Y %H:%M:%S"),
    "day first": lambda time: time.strftime("%d/%m/%Y %H:%M:%S"),
    "twelve hours": lambda time: time.strftime("%m/%d/%y %I:%M:%S %p"),
    "mail": lambda time: time.strftime("%a, %d %b %Y %H:%M:%S +0000 (UTC)"),
    "month name": lambda time: time.strftime("%B %d, %Y %H:%M:%S"),
}
AMOUNTS = {
    "plain": "{:.2f}".format,
    "grouped": "{:,.2f}".format,
    "dollars": "${:,.2f}".format,
    "euros": lambda amount: f"{amount:,.2f} €".translate(str.maketrans(",.", ".,")),
}
START = datetime(2024, 3, 1, tzinfo=UTC)


def word(number):
    """A made-up word that no other number has."""
    return "".join("ba ce di fo gu ha je ki lo mu".split()[int(digit)] for digit in f"{number:02}")


def distractions(random, rows):
    """Columns that have been taken for ends, in the sets in which they come."""

    def drawn(choices):
        return [random.choice(choices) for _ in range(rows)]

    countries, steps = "DE FR NA US GB".split(), [random.randrange(1, 300) for _ in range(rows)]
    return [
        {"From Country": drawn(countries), "To Country": drawn(countries)},
        {"app source": drawn(["Twitter Web App", "Twitter for Android", "TweetDeck"])},
        {"start": steps, "end": [step + random.randrange(9) for step in steps]},
        {"src_port": drawn(range(40_000, 60_000)), "dst_port": drawn([53, 80, 443])},
        {"id": range(1, rows + 1)},
        {"Reference": [f"{random.getrandbits(48):012x}" for _ in range(rows)]},
        {"memo": drawn(["rent", 'the 5" disk', "lunch, with Bo", "two\nlines", ""])},
        {"fraud": drawn([0, 0, 0, 1])},
    ]


def as_csv(columns, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()
