"""The ``furlscope`` command. Each subcommand imports what it needs, so that ``--help`` is quick.

A command with a ``mode`` also has every option that is declared for it: see ``analysis.options``.
"""

import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from analysis.estimates.options import Experiment
from analysis.reading.options import DatabaseOptions
from analysis.settings import Settings
from analysis.spark.options import SparkOptions
from analysis.watch.options import WatchOptions
from furl.errors import InputError
from furl.methods import Counting
from furl.options.declaration import pop_group
from furl.options.modes import COUNT, EVALUATE, WATCH
from furl.runtime.safe_writing import atomic_write
from furlscope import process, usage
from furlscope.console import notice, on_first_compile, progress_bar
from furlscope.outputs import check_output, open_output
from furlscope.scan_commands import again, notify_option, scan
from furlscope.trace_command import trace
from furlscope.users_command import runs_option, users

if TYPE_CHECKING:
    from analysis.store.summary import Totals

_PATH = click.Path(path_type=Path)
_input_files = click.argument("files", nargs=-1, required=True, metavar="FILE...")


@click.group(
    cls=usage.ServeByDefault,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="furlscope")
def cli() -> None:
    """Find structural anomalies in graphs of any size. With no command, opens the dashboard."""


cli.command_class = usage.Command
cli.add_command(scan)
cli.add_command(again)
cli.add_command(trace)
cli.add_command(users)


@cli.command()
@click.option(
    "--port",
    default=8501,
    type=click.IntRange(1, 65535),
    show_default=True,
    help="The port to listen on.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to listen on. Any but loopback needs accounts or FURLSCOPE_PASSWORD.",
)
@runs_option
@click.option(
    "--data-dir",
    type=_PATH,
    metavar="DIR",
    help="A folder whose files may be opened by path.",
)
@click.option(
    "--public-url",
    metavar="URL",
    help="Where a proxy serves it, such as https://graphs.example.org. It needs a login too.",
)
@click.option("--browser/--no-browser", default=True, help="Open the dashboard in a browser.")
def serve(
    port: int,
    host: str,
    runs: Path | None,
    data_dir: Path | None,
    public_url: str | None,
    browser: bool,
) -> None:
    """Open the dashboard."""
    from furlscope.server import serve_dashboard

    serve_dashboard(
        host=host, port=port, runs=runs, data=data_dir, browser=browser, public_url=public_url
    )


@cli.command(mode=COUNT)
@_input_files
@click.option(
    "-o",
    "--output",
    "--out",
    type=_PATH,
    metavar="OUT",
    help="A .csv or .parquet file.  [default: CSV on stdout]",
)
def count(files: tuple[str, ...], output: Path | None, given: dict[str, Any]) -> None:
    """Count each node's triangles. FILE may be - for stdin."""
    master = pop_group(SparkOptions, given).master
    query = pop_group(DatabaseOptions, given).query
    settings = Settings.for_command(COUNT, **given)
    if output is not None:
        in_parts = master is not None and _is_parquet(output)
        check_output(output, inputs=files, endings=(".csv", ".parquet"), in_parts=in_parts)
    if master is None:
        totals, escaped_names = _count_locally(files, query, settings, output)
    else:
        totals, escaped_names = _count_on_spark(master, files, settings, output)
    notice(*totals.reading_notes())
    if escaped_names:
        notice(
            f"{escaped_names:,} name(s) that a spreadsheet would run as formulas got a leading '. "
            "Parquet keeps them as typed."
        )
    weighted = settings.counting.counting is Counting.WEIGHTED
    notice(totals.headline("weighted triangle" if weighted else "triangle"))


def _count_locally(
    files: tuple[str, ...], query: str | None, settings: Settings, output: Path | None
) -> tuple["Totals", int]:
    """Count and write the table. Returns the totals, and how many names CSV had to escape."""
    from analysis.reading.database import as_source
    from analysis.scanning import count_source
    from analysis.store.run_writer import node_tables
    from analysis.store.tables import write_csv, write_parquet

    with progress_bar() as progress:
        counted, totals = count_source(as_source(files, query), settings, progress)
    with open_output(output) as file:
        if _is_parquet(output):
            write_parquet(node_tables(counted), file)
            return totals, 0
        return totals, write_csv(node_tables(counted), file)


def _count_on_spark(
    master: str, files: tuple[str, ...], settings: Settings, output: Path | None
) -> tuple["Totals", int]:
    """Do as ``_count_locally`` does, on a cluster."""
    from analysis.spark import commands

    with commands.counted(master, files, settings) as cluster:
        if output is not None and _is_parquet(output):
            commands.write_parquet_folder(cluster, output)
            return cluster.totals, 0
        with open_output(output) as file:
            return cluster.totals, commands.stream_csv(cluster, file)


def _is_parquet(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() == ".parquet"


@cli.command(mode=WATCH)
@click.argument("source")
@click.option(
    "-o",
    "--out",
    required=True,
    type=_PATH,
    metavar="RUN",
    help="The run's folder. A watch that is there goes on, with its options.",
)
@notify_option
def watch(source: str, out: Path, notify: tuple[str, ...], given: dict[str, Any]) -> None:
    """Follow a stream, and print a JSON line for each new finding.

    SOURCE is a growing file, - for stdin, or kafka://host:port/topic.
    """
    from analysis.news.sending import endpoints_of
    from analysis.watch import watching
    from analysis.watch.stream.accounts import RecordAccount
    from analysis.watch.stream.checkpoint import with_saved_options
    from furlscope.run_text import overall_lines

    given = with_saved_options(out, given)
    watch_options = pop_group(WatchOptions, given)
    settings = Settings.for_command(WATCH, **given)
    run = watching.watch(
        source, out, settings, watch_options, click.echo, notice, endpoints_of(notify)
    )
    account = RecordAccount(**run.summary.account or {})
    notice(run.summary.reading_notes()[-1], account.in_words(), *overall_lines(run))
    notice(*run.summary.not_sought)
    notice(f"Saved in {out}.")


@cli.command(mode=EVALUATE)
@_input_files
@click.option(
    "-o", "--output", "--out", type=_PATH, metavar="OUT", help="A .csv file.  [default: stdout]"
)
def evaluate(files: tuple[str, ...], output: Path | None, given: dict[str, Any]) -> None:
    """Measure each counting method's error. The graph must fit in memory."""
    experiment = pop_group(Experiment, given)
    settings = Settings.for_command(EVALUATE, **given)
    if output is not None:
        check_output(output, inputs=files, endings=(".csv",))
    from analysis.estimates import method_errors
    from analysis.store.exports import results_csv

    with progress_bar() as progress:
        results, _ = method_errors.evaluate(
            files, settings.reading, settings.counting, experiment, progress
        )
    with open_output(output) as file:
        file.write(results_csv(results))


@cli.command()
@click.argument("run", type=_PATH)
@click.option(
    "-o",
    "--output",
    "--out",
    required=True,
    type=_PATH,
    metavar="OUT.html",
    help="The file to write.",
)
@click.option("--case", metavar="ID", help="Write that case alone, in full.")
@click.option("--sensitivity", type=float, help="Up to 1.25 times the run's.  [default: the run's]")
@click.option("--overwrite", is_flag=True, help="Replace a file that is already there.")
def report(
    run: Path, output: Path, case: str | None, sensitivity: float | None, overwrite: bool
) -> None:
    """Write a run, or one case, as one HTML file that works offline."""
    check_output(output, inputs=(), endings=(".html", ".htm"))
    from analysis.store.run import Run
    from furlscope.report.case_report import case_report_html
    from furlscope.report.rendering import is_report
    from furlscope.report.run_report import report_html

    if output.is_file() and not overwrite and not is_report(output):
        raise InputError(
            f"{output} exists and is no report. Choose another name, or pass --overwrite."
        )
    page = report_html(Run(run), sensitivity) if case is None else case_report_html(Run(run), case)
    with atomic_write(output) as file:
        file.write(page)
    notice(f"Wrote {output}.")


@cli.command()
@click.argument("run", type=_PATH)
@click.option(
    "--known",
    type=_PATH,
    metavar="FILE",
    help="Nodes known to be bad: a list, a table, or - for stdin.  [default: the suspicious ones]",
)
@click.option(
    "--benign",
    type=_PATH,
    metavar="FILE",
    help="Nodes known to be harmless.  [default: the benign ones]",
)
@click.option(
    "--top",
    default=100,
    type=click.IntRange(1),
    metavar="N",
    show_default=True,
    help="How many leads to list.",
)
@click.option(
    "-o", "--output", "--out", type=_PATH, metavar="OUT", help="A .csv file.  [default: stdout]"
)
def leads(
    run: Path, known: Path | None, benign: Path | None, top: int, output: Path | None
) -> None:
    """Rank the nodes that are like those known to be bad."""
    if known == benign == Path("-"):
        raise InputError("Only one of --known and --benign can come from stdin.")
    if output is not None:
        lists = tuple(str(file) for file in (known, benign) if file)
        check_output(output, inputs=lists, endings=(".csv",))
    from analysis.store.exports import leads_csv
    from analysis.store.run import Run

    opened = Run(run)
    with progress_bar() as progress:
        found = opened.leadbook.find(known, benign, top, progress)
    notice(found.check.in_words(), *found.name_notes, *found.notes)
    with open_output(output) as file:
        file.write(leads_csv(opened, found.columns))
    notice(found.headline)


def main() -> None:
    """Run a command. Bad input ends in one message and status 2."""
    process.prepare()
    on_first_compile(notice)
    try:
        cli(prog_name="furlscope")
    except InputError as error:
        notice(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        notice("Error: The machine ran out of memory. Lower the budget with --memory.")
        sys.exit(2)
    finally:
        gc.freeze()  # spares the last collection, as the process is ending anyway
