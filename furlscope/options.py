"""Command-line options that several commands share. Most are named as in ``Settings``."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from analysis.detection.options import (
    DEFAULT_KEEP_RECORDS,
    DEFAULT_SENSITIVITY,
    LEAST_SENSITIVITY,
    MOST_SENSITIVITY,
)
from furl.methods import DEFAULT_DECAY, METHODS
from furl.options import DEFAULT_MEMORY, DEFAULT_WAITING_ROOM
from furl.reading.options import DELIMITERS

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


files = click.argument("files", nargs=-1, required=True, metavar="FILE...")
seed = click.option("--seed", default=0, show_default=True, help="One seed gives one result.")
shuffle = click.option("--shuffle", is_flag=True, help="Count the edges in a seeded random order.")
memory = click.option(
    "--memory",
    metavar="SIZE",
    help=(
        "Peak memory of the process. A graph that fits is counted exactly.  [default:"
        f" {DEFAULT_MEMORY}]"
    ),
)

counting = _together(
    memory,
    click.option("--buffer", type=int, metavar="M", help="Budget as a number of edges held."),
    click.option(
        "--fraction", type=float, metavar="SHARE", help="Budget as a share of the distinct edges."
    ),
    click.option(
        "--method",
        default="auto",
        show_default=True,
        metavar="NAME",
        help=f"One of {', '.join(METHODS)}. A named method is the published one.",
    ),
    click.option(
        "--decay", default=DEFAULT_DECAY, show_default=True, help="Weight of past estimates (δ)."
    ),
    click.option(
        "--bucket", type=int, metavar="J", help="Edges between averaging steps.  [default: M]"
    ),
    click.option(
        "--waiting-room",
        type=float,
        metavar="SHARE",
        help=f"Share of the buffer that holds the newest edges.  [default: {DEFAULT_WAITING_ROOM}]",
    ),
    seed,
)

reading = _together(
    click.option(
        "--source",
        "source_column",
        metavar="COL",
        help="Source column: a name, or a position from 1.",
    ),
    click.option("--target", "target_column", metavar="COL", help="Target column."),
    click.option(
        "--weight",
        "weight_column",
        metavar="COL",
        help="Column of repeats, for the weighted methods.",
    ),
    click.option(
        "--time", "time_column", metavar="COL", help="Column of times.  [default: detected]"
    ),
    click.option(
        "--time-format",
        metavar="F",
        help="A strptime pattern, or s, ms, us or ns.  [default: detected]",
    ),
    click.option(
        "--value",
        "value_column",
        metavar="COL",
        help="Column of amounts or ratings, to show. It changes no count.  [default: detected]",
    ),
    click.option(
        "--split",
        metavar="MARK",
        help="The mark between several names in a cell, or none.  [default: detected]",
    ),
    click.option(
        "--exact-names",
        is_flag=True,
        help="Merge no spellings, such as 12 and 12.0, and take NULL for a name.",
    ),
    click.option(
        "--two-sided",
        is_flag=True,
        help="Sources and targets are different things, so that user 7 is not item 7.",
    ),
    click.option(
        "--delimiter", metavar="NAME", help=f"One of {', '.join(DELIMITERS)}.  [default: detected]"
    ),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the first row names the columns.  [default: detected]",
    ),
    click.option(
        "--encoding", metavar="NAME", help="Text encoding, such as cp1250.  [default: detected]"
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet.  [default: detected]"),
    click.option(
        "--skip-bad-rows", is_flag=True, help="Leave out and count rows that are no edge."
    ),
)

sensitivity = click.option(
    "--sensitivity",
    default=DEFAULT_SENSITIVITY,
    show_default=True,
    help=f"From {LEAST_SENSITIVITY:g} to {MOST_SENSITIVITY:g}; higher flags more.",
)

keep_records = click.option(
    "--keep-records",
    default=DEFAULT_KEEP_RECORDS,
    show_default=True,
    metavar="SIZE",
    help="Disk for the run's copy of the records; 0 keeps none.",
)

labels = _together(
    click.option("--labels", metavar="FILE", help="A table of nodes, for names and attributes."),
    click.option("--label-key", metavar="COL", help="Its column of nodes.  [default: detected]"),
    click.option("--label-column", metavar="COL", help="Its column of names.  [default: detected]"),
)

spark = click.option(
    "--spark",
    metavar="MASTER",
    help="Run on Apache Spark: local[*], spark://host:7077 or sc://host. The budget is a task's.",
)

time_range = _together(
    click.option(
        "--since", metavar="T", help="Only the records from this time on, such as 2024-03-01."
    ),
    click.option("--until", metavar="T", help="Only the records before this time."),
)

windows = _together(
    click.option(
        "--window",
        metavar="LENGTH",
        help=(
            "Also look at each window of time: auto, a length such as 6h or 7d, or a number of"
            " steps."
        ),
    ),
    click.option(
        "--window-records",
        type=int,
        metavar="N",
        help="Windows by count, for a source with no times.",
    ),
)

rings = _together(
    click.option(
        "--rings/--no-rings",
        default=None,
        help="Seek members that share uncommon items.  [default: if the graph is two-sided]",
    ),
    click.option(
        "--swap-sides", is_flag=True, help="Seek rings among the targets, not the sources."
    ),
)
