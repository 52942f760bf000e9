"""The commands ``scan`` and ``again``."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from analysis.options import OPTIONS
from analysis.reading.options import DatabaseOptions
from analysis.settings import Settings
from analysis.spark.options import SparkOptions
from analysis.store.options import SaveOptions
from furl.errors import InputError
from furl.options.declaration import pop_group
from furl.options.modes import SCAN
from furlscope import usage
from furlscope.console import notice, printable, progress_bar

if TYPE_CHECKING:
    from analysis.store.run import Run

NOT_DELIVERED = 3  # the exit status, if the run is saved but a message could not be sent
_PATH = click.Path(path_type=Path)

notify_option = click.option(
    "--notify",
    multiple=True,
    envvar="FURLSCOPE_NOTIFY",
    metavar="URL",
    help="Send what is new to an Apprise URL. May be repeated, or set as FURLSCOPE_NOTIFY.",
)


@click.command(cls=usage.Command, mode=SCAN)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-o", "--out", required=True, type=_PATH, metavar="RUN", help="The folder to save the run in."
)
@notify_option
def scan(files: tuple[str, ...], out: Path, notify: tuple[str, ...], given: dict[str, Any]) -> None:
    """Find anomalies, and save them as a run.

    FILE may be - for stdin, or with --query a database's URL.
    """
    _scan_and_tell(files, out, given, notify)


@click.command(cls=usage.Command, mode=SCAN)
@click.argument("run", type=_PATH)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option(
    "--without", multiple=True, metavar="OPTION", help="Drop a stored option, such as until."
)
@notify_option
def again(
    run: Path,
    files: tuple[str, ...],
    without: tuple[str, ...],
    notify: tuple[str, ...],
    given: dict[str, Any],
) -> None:
    """Scan again with a run's options, replace it, and tell the news.

    It reads the run's source, or these files. An option that is given overrides the stored one.
    """
    from furl.runtime.scratch import scratch_folder
    from furlscope.earlier_run import EarlierRun
    from furlscope.origin import keep_with_run

    earlier = EarlierRun.open(run)
    if earlier.run.is_watch:
        raise InputError(f"{run} belongs to a watch. To go on with it, use furlscope watch.")
    with scratch_folder(run.resolve().parent) as scratch:
        (folder := scratch / "inputs").mkdir()
        source, options = earlier.next_scan(files, given, list(map(_name_of, without)), folder)
        notice(*earlier.warnings(options))
        keep = partial(keep_with_run, folder) if any(folder.iterdir()) else None
        _scan_and_tell(source, run, options | {"overwrite": True}, notify, keep)


def _name_of(flag: str) -> str:
    for name, option in OPTIONS.items():
        if f"--{flag.removeprefix('--')}" in option.flags:
            return name
    raise InputError(f"--without takes the name of an option, such as until, not {flag!r:.40}.")


def _scan_and_tell(
    files: Sequence[str],
    out: Path,
    given: dict[str, Any],
    notify: Sequence[str],
    keep_source: "Callable[[Run], None] | None" = None,
) -> None:
    from analysis.news.sending import endpoints_of, send_news

    endpoints = endpoints_of(notify)  # first, so that a mistyped one wastes no work
    previous = given.get("previous")
    run = _scan(files, out, given, keep_source)
    from furlscope.run_text import scan_lines

    notice(*run.summary.reading_notes(), *run.summary.limits)
    try:
        click.echo("\n".join(map(printable, scan_lines(run))))
        notice(f"Saved in {out}. See it with: furlscope --runs {out.parent}")
    finally:  # even if what reads the output has closed it
        is_delivered = send_news(run, endpoints, notice, previous)
    if not is_delivered:
        sys.exit(NOT_DELIVERED)


def _scan(
    files: Sequence[str],
    out: Path,
    given: dict[str, Any],
    keep_source: "Callable[[Run], None] | None",
) -> "Run":
    master = pop_group(SparkOptions, given).master
    saving, query = pop_group(SaveOptions, given), pop_group(DatabaseOptions, given).query
    settings = Settings.for_command(SCAN, **given)
    from analysis.reading.database import as_source
    from analysis.scanning import scan_into

    source, labels = as_source(files, query), saving.node_table()
    if labels is None and (saving.label_key or saving.label_column):
        notice("Warning: --label-key and --label-column do nothing without --labels.")
    if master is not None:
        from analysis.spark import commands

        return commands.scan(
            master,
            source,
            out,
            settings,
            overwrite=saving.overwrite,
            labels=labels,
            previous=saving.previous,
        )
    with progress_bar() as progress:
        return scan_into(
            source, out, settings, saving.overwrite, progress, labels, saving.previous, keep_source
        )
