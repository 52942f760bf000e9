"""The ``furlscope`` command. Each subcommand imports what it needs, so that ``--help`` is quick."""

import gc
import sys
from pathlib import Path
from typing import Any

import click

from analysis.estimates.options import Experiment
from analysis.live.options import WatchOptions
from analysis.settings import Settings, taken
from furl.errors import InputError
from furl.methods import Counting
from furl.runtime.safe_writing import replacing
from furlscope import options, process, usage
from furlscope.console import notice, printable, progress_bar, when_compiling
from furlscope.outputs import check_output, opened

_NO_TRIANGLES = "A watch sees only triangles. In a two-sided graph, scan seeks rings."


@click.group(
    cls=usage.Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="furlscope")
def cli() -> None:
    """Find structural anomalies in graphs of any size. With no command, opens the dashboard."""


cli.command_class = usage.Command


@cli.command()
@click.option("--port", default=8501, type=click.IntRange(1, 65535), show_default=True)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="Any but loopback needs FURLSCOPE_PASSWORD.",
)
@click.option(
    "--runs",
    type=options.PATH,
    metavar="DIR",
    help="Where runs are saved.  [default: ~/furlscope-runs]",
)
@click.option(
    "--data-dir",
    type=options.PATH,
    metavar="DIR",
    help="A folder whose files may be opened by path.",
)
@click.option(
    "--public-url",
    metavar="URL",
    help="Where a proxy serves it, such as https://graphs.example.org. Needs FURLSCOPE_PASSWORD.",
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

    serve_dashboard(host, port, runs, data_dir, browser, public_url)


@cli.command()
@options.files
@click.option(
    "-o",
    "--output",
    "--out",
    type=options.PATH,
    metavar="OUT",
    help="A .csv or .parquet file.  [default: CSV on stdout]",
)
@options.counting
@options.shuffle
@options.reading
@options.time_range
@options.spark
def count(files: tuple[str, ...], output: Path | None, spark: str | None, **chosen: Any) -> None:
    """Count each node's triangles. FILE may be - for stdin."""
    settings = Settings.of(**chosen)
    parquet = output is not None and output.suffix.lower() == ".parquet"
    if output is not None:
        check_output(output, files, (".csv", ".parquet"), in_parts=parquet and spark is not None)
    guarded = 0
    if spark is not None:
        from analysis.spark import commands

        with commands.counted(spark, files, settings) as cluster:
            if output is not None and parquet:
                commands.write_parquet_folder(cluster, output)
            else:
                with opened(output) as file:
                    guarded = commands.stream_csv(cluster, file)
        totals = cluster.totals
    else:
        from analysis.scanning import count_source
        from analysis.store.run_writer import node_tables
        from analysis.store.tables import write_csv, write_parquet

        with progress_bar() as progress:
            counted, totals = count_source(files, settings, progress)
        with opened(output) as file:
            guarded = (write_parquet if parquet else write_csv)(node_tables(counted), file) or 0
    notice(*totals.reading_notes())
    if guarded:
        notice(
            f"{guarded:,} name(s) that a spreadsheet would run as formulas got a leading '. "
            "Parquet keeps them as typed."
        )
    weighted = settings.counting.counting is Counting.WEIGHTED
    notice(totals.headline("weighted triangle" if weighted else "triangle"))


@cli.command()
@options.files
@click.option(
    "-o",
    "--out",
    required=True,
    type=options.PATH,
    metavar="RUN",
    help="The folder to save the run in.",
)
@click.option("--overwrite", is_flag=True, help="Replace a run that is already there.")
@options.sensitivity
@options.windows
@options.rings
@options.keep_records
@options.labels
@options.counting
@options.shuffle
@options.reading
@options.time_range
@options.spark
def scan(
    files: tuple[str, ...],
    out: Path,
    overwrite: bool,
    labels: str | None,
    spark: str | None,
    label_key: str | None,
    label_column: str | None,
    **chosen: Any,
) -> None:
    """Find anomalies, and save them as a run. FILE may be - for stdin."""
    settings = Settings.of(**chosen)
    from analysis.scanning import scan_into
    from analysis.store.labels import NodeTable
    from furlscope.run_text import scan_lines

    if labels is None and (label_key or label_column):
        notice("Warning: --label-key and --label-column do nothing without --labels.")
    table = None if labels is None else NodeTable(labels, label_key, label_column)
    if spark is not None:
        from analysis.spark import commands

        run = commands.scan(spark, files, out, settings, overwrite, table)
    else:
        with progress_bar() as progress:
            run = scan_into(files, out, settings, overwrite, progress, table)
    notice(*run.summary.reading_notes(), *run.summary.notes)
    click.echo("\n".join(map(printable, scan_lines(run))))
    notice(f"Saved in {out}. See it with: furlscope --runs {out.parent}")


@cli.command()
@click.argument("source")
@click.option(
    "-o",
    "--out",
    required=True,
    type=options.PATH,
    metavar="RUN",
    help="The run's folder. The same command goes on from its checkpoint.",
)
@click.option(
    "--until-idle",
    type=float,
    metavar="SECONDS",
    help="End once the source has been quiet this long.",
)
@click.option(
    "--pace", type=float, metavar="N", help="Replay a finished file at N records a second."
)
@click.option(
    "--journal-cap",
    default=WatchOptions.journal_cap,
    show_default=True,
    metavar="SIZE",
    help="Disk for the newest records, in which findings are confirmed.",
)
@click.option(
    "--kafka-config",
    metavar="FILE",
    help="Kafka client properties, as name=value lines: for TLS and SASL.",
)
@click.option(
    "--checkpoint-every",
    default=WatchOptions.checkpoint_every,
    show_default=True,
    metavar="SECONDS",
)
@options.sensitivity
@options.windows
@options.rings
@options.keep_records
@options.counting
@options.reading
def watch(source: str, out: Path, **chosen: Any) -> None:
    """Follow a stream, and print a JSON line for each new finding.

    SOURCE is a growing file, - for stdin, or kafka://host:port/topic.
    """
    own = WatchOptions(**taken(WatchOptions, chosen))
    settings = Settings.of(**chosen)
    from analysis.live import watching
    from furlscope.run_text import overall_lines

    run = watching.watch(source, out, settings, own, click.echo, notice)
    advice = [_NO_TRIANGLES] * (not run.summary.triangles)
    notice(run.summary.reading_notes()[-1], *overall_lines(run), *advice, f"Saved in {out}.")


@cli.command()
@options.files
@click.option(
    "-o",
    "--output",
    "--out",
    type=options.PATH,
    metavar="OUT",
    help="A .csv file.  [default: stdout]",
)
@click.option(
    "--fractions",
    default=",".join(map(str, Experiment.fractions)),
    show_default=True,
    help="Shares of the edges to hold.",
)
@click.option(
    "--runs", default=Experiment.runs, show_default=True, help="Runs to average at each share."
)
@click.option(
    "--counting",
    "countings",
    multiple=True,
    default=Experiment.countings,
    type=click.Choice(Experiment.countings),
    help="May be repeated.  [default: all three]",
)
@options.memory
@options.seed
@options.shuffle
@options.reading
def evaluate(
    files: tuple[str, ...],
    output: Path | None,
    fractions: str,
    runs: int,
    countings: tuple[str, ...],
    **chosen: Any,
) -> None:
    """Measure each method's error against its memory, on a graph that can be counted exactly."""
    try:
        shares = tuple(map(float, fractions.split(",")))
    except ValueError:
        shares = ()
    experiment = Experiment(shares, runs, countings)
    settings = Settings.of(method="furl-mw", **chosen)  # the one kind that takes any reading option
    if output is not None:
        check_output(output, files, (".csv",))
    from analysis.estimates import method_errors
    from analysis.store.exports import results_csv

    with progress_bar() as progress:
        results, _ = method_errors.evaluate(
            files, settings.reading, settings.counting, experiment, progress
        )
    with opened(output) as file:
        file.write(results_csv(results))


@cli.command()
@click.argument("run", type=options.PATH)
@click.option("-o", "--output", "--out", required=True, type=options.PATH, metavar="OUT.html")
@click.option("--sensitivity", type=float, help="Up to 1.25 times the run's.  [default: the run's]")
@click.option("--overwrite", is_flag=True, help="Replace a file that is already there.")
def report(run: Path, output: Path, sensitivity: float | None, overwrite: bool) -> None:
    """Write a run as one HTML file that works offline."""
    check_output(output, (), (".html", ".htm"))
    from analysis.store.run import Run
    from furlscope.report import is_report, report_html

    if output.is_file() and not overwrite and not is_report(output):
        raise InputError(
            f"{output} exists and is no report. Choose another name, or pass --overwrite."
        )
    page = report_html(Run(run), sensitivity)
    with replacing(output) as file:
        file.write(page)
    notice(f"Wrote {output}.")


def main() -> None:
    """Run a command. Bad input ends in one message and status 2."""
    process.prepare()
    when_compiling(notice)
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
