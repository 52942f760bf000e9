"""``furlscope trace``."""

from pathlib import Path

import click

from furl.errors import InputError
from furl.wording import counted
from furlscope import usage
from furlscope.console import notice, progress_bar
from furlscope.outputs import check_output, open_output

_PATH = click.Path(path_type=Path)


@click.command(cls=usage.Command)
@click.argument("run", type=_PATH)
@click.argument("nodes", nargs=-1, required=True, metavar="NODE...")
@click.option("--backward", is_flag=True, help="Where it came from, and not where it went.")
@click.option("--hops", type=int, metavar="N", help="Go no further than this.")
@click.option("--since", metavar="T", help="Only the records from this time on.")
@click.option("--until", metavar="T", help="Only the records before this time.")
@click.option("--min-value", type=float, metavar="X", help="Only records of this amount or more.")
@click.option("--stop-at", type=_PATH, metavar="FILE", help="Nodes to reach, but not to leave.")
@click.option("--to", metavar="NODE", help="Only a path to this node, with the fewest hops.")
@click.option(
    "-o", "--output", "--out", type=_PATH, metavar="OUT", help="A .csv file.  [default: stdout]"
)
def trace(
    run: Path,
    nodes: tuple[str, ...],
    backward: bool,
    hops: int | None,
    since: str | None,
    until: str | None,
    min_value: float | None,
    stop_at: Path | None,
    to: str | None,
    output: Path | None,
) -> None:
    """Follow the records out of some nodes, in time order."""
    if to is not None and (len(nodes) > 1 or backward or hops is not None or stop_at):
        raise InputError("--to takes one NODE, and none of --backward, --hops and --stop-at.")
    if output is not None:
        check_output(output, inputs=(str(stop_at),) if stop_at else (), endings=(".csv",))
    from analysis.store.exports import records_csv
    from analysis.store.known_names import read_known
    from analysis.store.run import Run
    from analysis.store.tracer import Tracer

    with progress_bar() as progress:
        tracer = Tracer(Run(run), progress)
        scope = tracer.scope(since, until, min_value)
        if to is None:
            stops = read_known(tracer.run.names, stop_at or [], "--stop-at")
            found = tracer.trace(nodes, scope, backward=backward, hops=hops, stop_at=stops.ids)
            frame = tracer.trace_frame(found)
            notes = [*stops.notes("--stop-at"), *found.notes, *found.limits]
            hop_count = counted(int(found.hop.max(initial=0)), "hop")
            notes.append(f"{counted(len(frame), 'record')}, within {hop_count}.")
        else:
            frame = tracer.frame(tracer.route(nodes[0], to, scope))
            outcome = f"A path of {counted(len(frame), 'hop')}."
            notes = [*tracer.caveats, outcome if len(frame) else "There is no path in time order."]
    with open_output(output) as file:
        file.write(records_csv(frame, tracer.records.zone))
    notice(*notes)
