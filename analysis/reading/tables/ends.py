"""Settle a table's source and targets, or explain why they are in doubt."""

import shlex

from analysis.reading.report import InputReport
from analysis.reading.tables.endpoints import EndpointPair, first_doubt, likely_endpoints
from analysis.reading.tables.headings import Direction, direction
from analysis.reading.tables.profiles import ColumnProfile
from analysis.reading.tables.suggestions import column_argument
from furl.wording import listed, quoted

# Endpoints are sought among this many columns, since every pair of them is scored.
_MAX_CANDIDATE_COLUMNS = 100
# An error suggests this many pairs of columns, to stay readable.
_MAX_SUGGESTED_PAIRS = 4
# How much of each cell an error quotes from the first row.
_MAX_QUOTED_CHARS = 20


def detected_ends(
    columns: list[ColumnProfile], named: dict[str, list[ColumnProfile]], report: InputReport
) -> tuple[ColumnProfile, list[ColumnProfile]]:
    """Give the source and the targets: those that are ``named``, and detected if one is not."""
    sources, targets = named["source"], named["target"]
    with_other_roles = {*named["weight"], *named["time"], *named["value"]}
    if not (sources and targets):
        excluded = {*with_other_roles, *targets[1:]}
        free = [column for column in columns if column not in excluded]
        pair = _unchanged_pair(columns, named, excluded) or _likely_pair(
            free[:_MAX_CANDIDATE_COLUMNS], columns, named, report
        )
        left, right = pair.source, pair.target
        source, target = (right, left) if right in sources or left in targets else (left, right)
        sources, targets = [source], targets or [target]
    if sources[0] in targets or {*sources, *targets} & with_other_roles:
        raise report.error("--source and --target must be two columns that have no other role.")
    return sources[0], targets


def _unchanged_pair(
    columns: list[ColumnProfile], named: dict[str, list[ColumnProfile]], taken: set[ColumnProfile]
) -> EndpointPair | None:
    """Give the pair that is clear with no options, so that naming a time does not move the ends."""
    if not taken or named["source"] or named["target"]:
        return None
    pairs = likely_endpoints(columns[:_MAX_CANDIDATE_COLUMNS], given=-1)
    return pairs[0] if _is_clear(pairs) and not taken & {pairs[0].source, pairs[0].target} else None


def _likely_pair(
    free: list[ColumnProfile],
    columns: list[ColumnProfile],
    named: dict[str, list[ColumnProfile]],
    report: InputReport,
) -> EndpointPair:
    given = next(iter(named["source"] or named["target"]), None)
    pairs = likely_endpoints(free, given.position if given else -1)
    if not _is_clear(pairs) and len(named["target"]) > 1:
        raise report.error(
            "it is not clear what is linked to the --targets. Name it with --source."
        )
    if given and not pairs and len(columns) > 1:
        role, other = ("source", "target") if named["source"] else ("target", "source")
        raise report.error(
            f"no other column holds names like those of --{role}"
            f" {quoted(given.heading or str(given.position + 1))}. Check that column, or name"
            f" --{other} too."
        )
    is_headed = pairs and direction(pairs[0].source.heading, pairs[0].target.heading)
    if not (given or is_headed) and (empty := _empty_end(free)):
        raise report.error(
            f"the column {empty.name} is empty in the first rows, though its heading names an end."
            " Check the export, or name two other columns with --source and --target."
        )
    if not _is_clear(pairs):
        raise report.error(_describe_ambiguity(pairs, free, columns))
    return pairs[0]


def _is_clear(pairs: list[EndpointPair]) -> bool:
    return len(pairs) == 1 and not pairs[0].weakness


def _empty_end(columns: list[ColumnProfile]) -> ColumnProfile | None:
    """Find an empty column whose heading and that of a column of names say "from" and "to"."""
    for column in columns:
        for other in columns if not column.filled else ():
            headings = column.heading, other.heading
            is_pair = max(direction(*headings), direction(*headings[::-1])) >= Direction.OF_NODES
            if is_pair and other.kind not in ("blank", "amount"):
                return column
    return None


def _describe_ambiguity(
    pairs: list[EndpointPair], free: list[ColumnProfile], columns: list[ColumnProfile]
) -> str:
    """Explain that no pair of columns, or more than one, or only a weak one, could be the ends."""
    if len(columns) < 2:
        return (
            "there is only one column, and an edge needs two. Check the file, or give its"
            " --delimiter, which may be of several characters."
        )
    names = [column.heading for column in columns]
    if any(names):
        content = f"The columns are {listed([quoted(name) for name in names])}"
    else:
        first_row = [quoted("".join(column.cells[:1]), _MAX_QUOTED_CHARS) for column in columns]
        content = f"The first row is {listed(first_row)}"
    if not pairs:
        doubt = first_doubt(free) if len(free) > 1 else ""
        return (
            f"no two columns hold names of nodes{f': {doubt}' if doubt else ''}. {content}. If two"
            " do, name them with --source and --target."
        )
    best = pairs[0]
    if best.weakness:
        return (
            f"it is not clear which columns are an edge's two ends. {best.source.name} and"
            f" {best.target.name} fit best, but {best.weakness} in the first rows. {content}. Name"
            " the ends with --source and --target."
        )
    suggestions = (
        f"--source {shlex.quote(column_argument(pair.source, names))}"
        f" --target {shlex.quote(column_argument(pair.target, names))}"
        for pair in pairs[:_MAX_SUGGESTED_PAIRS]
    )
    return (
        f"it is not clear which columns are an edge's two ends. {content}. Choose with"
        f" {' or '.join(suggestions)}."
    )
