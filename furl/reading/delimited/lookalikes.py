"""Refuse, by name, the files that would otherwise pass for edge lists and give wrong counts."""

import re
from collections.abc import Sequence
from itertools import takewhile

from furl.reading.account import Reading
from furl.reading.delimited.layout import SPACES, Table
from furl.reading.options import ReadOptions
from furl.reading.tables.columns import Columns, Row
from furl.reading.tables.headings import names_ends
from furl.reading.tables.kinds import is_measure, is_number, kind_of
from furl.wording import quoted

_LANGUAGES = {
    "DIMACS": r"(c(\s[^\r\n]*+)?\s*+)*+p\s+[a-z]+\s+\d+\s+\d+\s*?[\r\n]",
    "Graphviz DOT": r"(//[^\r\n]*+\s*+|/\*.*?\*/\s*+)*+(strict\s+)?(di)?graph\b[^\r\n{,]*+\s*\{",
    "GDF": r"nodedef>",
    "UCINET DL": r"dl[\s,]+n[rc]?\s*=",
    "RDF": r"@prefix\s|<\S+>\s+<\S+>\s+\S[^\r\n]*\.\s*?[\r\n]",
    "Tulip": r"\(tlp\s",
    "LEDA": r"(#[^\r\n]*+\s*+)*+LEDA\.GRAPH",
}
_REMEDY = "Convert it to a list with one edge a row."
_OVERRIDE = " If it is one already, name the columns with --source and --target."
_WIDE = 20


def refuse_other_languages(start: str, reading: Reading) -> None:
    """Check how the text starts."""
    for language, pattern in _LANGUAGES.items():
        if re.match(pattern, start.lstrip(), re.IGNORECASE | re.DOTALL):
            raise reading.error(f"this is in the {language} format, which is not read. {_REMEDY}")


def refuse_other_tables(
    lines: Sequence[str],
    table: Table,
    whole: bool,
    name: str,
    options: ReadOptions,
    reading: Reading,
) -> None:
    """Check the shape of the first rows."""
    header, rows = table.header, [_trimmed(row) for row in table.rows]
    if any(re.match(r'\s*\{\s*"[^"]*"\s*:', line) for line in lines[:_WIDE]):
        raise reading.error("this is JSON with other text above it. Remove those lines.")
    if 2 * sum(bool(re.fullmatch(r"[(\[][^)\]]*", row[0])) for row in rows) > len(rows):
        raise reading.error(
            "the rows or their names are in brackets, like printed tuples. Remove the brackets, or"
            " put each name in quotes."
        )
    if header and names_ends(header):
        return
    if header and "shared name" in header and not names_ends(header, surely=False):
        raise reading.error(
            "this is Cytoscape's edge table, which has both ends in one cell. Export the network as"
            " SIF or GraphML."
        )
    body = [line for line in lines[table.first_line :] if not line.startswith("%")]
    kind = None
    if not header and _is_metis(rows[0], body):
        kind = "a METIS graph"
    elif not header and _is_lgl(lines, rows):
        kind = "an LGL file"
    elif not header and whole and _is_two_rows_of_ends(rows):
        kind = "a row of sources above a row of targets"
    elif _is_matrix(header, table.rows):
        kind = "an adjacency matrix"
    elif _is_adjacency_list(header, rows) or re.search(r"\.adj(list)?(\.\w+)?$", name):
        kind = "an adjacency list"
    elif (
        header
        and {"id", "label"} <= {cell.lower() for cell in header}
        and not names_ends(header, surely=False)
    ):
        raise reading.error(
            "this is a table of nodes, which goes with --labels, not one of edges." + _OVERRIDE
        )
    if not kind and table.delimiter == SPACES and not header and _has_spaces_in_names(rows):
        raise reading.error(
            "the names seem to hold spaces, which also part the columns. Quote them, or part the"
            " columns with tabs or commas."
        )
    if kind:
        raise reading.error(f"this is {kind}, which is not read. {_REMEDY}{_OVERRIDE}")
    if (
        options.header is None
        and not header
        and _starts_with_sizes(rows, sum(map(bool, body)), whole)
    ):
        raise reading.error(
            f"the first row, {quoted(' '.join(rows[0]))}, may be the numbers of nodes and edges. "
            "Use --header to leave it out, or --no-header to read it as an edge."
        )


def mind_first_row(table: Table, columns: Columns, options: ReadOptions, reading: Reading) -> None:
    """Say so if a first row of words that stand nowhere else was read as an edge."""
    ends = columns.source, columns.target
    names = [row[i] for row in table.rows if len(row) > max(ends) for i in ends]
    if (
        not table.header
        and options.header is None
        and all(
            re.fullmatch(r"[^\W\d][\w .-]*", name) and names.count(name) == 1
            for name in names[:2] or [""]
        )
    ):
        reading.note(
            f"The first row, {quoted(' '.join(names[:2]))}, was read as an edge. If it is a header,"
            " use --header.",
            topic="first row read as an edge",
        )


def _has_spaces_in_names(rows: Sequence[Row]) -> bool:
    """In rows that are parted by spaces: words that run on past the ends."""
    words = [list(takewhile(lambda cell: kind_of(cell) == "text", row)) for row in rows]
    ends = {cell for row in words for cell in row[:2]}
    further = [
        cell for row in words if len(row) > 3 or len(set(map(len, words))) > 1 for cell in row[2:]
    ]
    closed = any(
        len(row) > len(own) > 2 and kind_of(row[len(own)]) == "object"
        for row, own in zip(rows, words, strict=True)
    )
    return closed or 2 * sum(cell in ends for cell in further) > len(further)


def _is_lgl(lines: Sequence[str], rows: Sequence[Row]) -> bool:
    """Each node stands after a #, above a line for each of its neighbours."""
    heads = [line.split() for line in lines[: len(rows) + _WIDE] if line.startswith("#")]
    named = {words[1] for words in heads if len(words) == 2} & {row[0] for row in rows}
    among = len(heads) > 1 and lines[0].startswith("# ") and not lines[1].startswith("#")
    return (
        among
        and bool(named)
        and all(len(words) == 2 for words in heads)
        and max(map(len, rows)) < 3
    )


def _is_two_rows_of_ends(rows: Sequence[Row]) -> bool:
    """Two edges with further columns would have times or amounts there, not more small ids."""
    ids = _whole_numbers([cell for row in rows for cell in row])
    width = len(rows[0])
    return (
        len(rows) == 2
        and len(rows[1]) == width > 3
        and (
            width > _WIDE
            or bool(ids and max(ids) <= 2 * width)
            or bool({*rows[0][2:]} & {*rows[1][:2]})
        )
    )


def _trimmed(row: Row) -> list[str]:
    cells = list(row)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _whole_numbers(cells: Row) -> list[int] | None:
    return (
        [int(cell) for cell in cells] if all(c.isdecimal() and len(c) < 19 for c in cells) else None
    )


def _is_metis(first: Row, body: Sequence[str]) -> bool:
    """Under "nodes edges [flags]", line i lists node i's neighbours, so the lists mirror."""
    sizes = _whole_numbers(first)
    if not sizes or not 2 <= len(sizes) <= 4:
        return False
    nodes, _, flags, weights = [*sizes, *(0, 1)[len(sizes) - 2 :]]
    if not set(str(flags)) <= {"0", "1"} or any(line.strip() for line in body[nodes:]):
        return False
    skip, step = flags // 100 % 10 + flags // 10 % 10 * weights, 1 + flags % 10
    lists = [_whole_numbers(line.split()[skip::step]) for line in body[: min(nodes, 2000)]]
    sets = {node: set(others or ()) for node, others in enumerate(lists, 1)}
    if None in lists or any(
        not 1 <= other <= nodes for others in sets.values() for other in others
    ):
        return False
    mirrored = [
        node in sets[other] and node != other
        for node, others in sets.items()
        for other in others
        if other in sets
    ]
    return len(mirrored) > 2 and all(mirrored)


def _is_matrix(header: Row | None, rows: Sequence[Row]) -> bool:
    for top, body in ((header, rows), (rows[0], rows[1:])):
        labels = [cell for cell in top or () if cell]
        numeric = all(is_number(cell) or not cell for row in body for cell in row[1:])
        sides = [row[0] for row in body]
        if (
            numeric
            and len(sides) > 1
            and not (top is rows[0] and is_number(top[0]))
            and len(body[0]) > 2
            and sides in (labels[: len(sides)], labels[1:][: len(sides)])
        ):
            return len(body[0]) > len(sides)
    width = len(rows[0])
    if width < 3 or not all(len(row) == width and all(map(is_number, row)) for row in rows):
        return False
    values = [[float(cell.replace(",", ".")) for cell in row] for row in rows]
    binary = {value for row in values for value in row} <= {0, 1}
    hollow = len(rows) == width and not any(values[i][i] for i in range(width))
    symmetric = values == [list(column) for column in zip(*values, strict=True)]
    return (
        (binary and len(rows) == width)
        or (hollow and (symmetric or width > 3))
        or (width > _WIDE and len(rows) <= width)
    )


def _is_adjacency_list(header: Row | None, rows: Sequence[Row]) -> bool:
    if all(row[0].endswith(":") for row in rows) and any(len(row) > 2 for row in rows):
        return True
    if any(re.fullmatch(r"\{(\}|.*:.*)", cell) for row in rows for cell in row[1:2]):
        return True  # networkx's, with each neighbour and its attributes on a line
    heads = {row[0]: set(row[1:]) for row in rows}
    if header:
        listing = re.search(r"neighbou?rs|adjacen|friends|links|targets", header[-1], re.IGNORECASE)
        return (
            bool(listing)
            and len(heads) == len(rows)
            and any(len(row) > 2 or re.search(r"[,;| ]", row[-1]) for row in rows)
        )
    widths, extras = {len(row) for row in rows}, [cell for row in rows for cell in row[2:]]
    if not extras or any(cell.startswith("{") for cell in extras):
        return False
    if len(widths) > 3 or (
        len(widths) > 2 and (len(heads) == len(rows) or all(map(is_measure, extras)))
    ):
        return len(heads) > len(rows) / 2
    if len(heads) < len(rows):
        return False
    nodes = {cell for row in rows for cell in row[:2]}
    if len(widths) > 1:
        return 2 * sum(cell in nodes for cell in extras) > len(extras) and set(extras) != {"1"}
    mirrored = [
        node in heads[other] for node, others in heads.items() for other in others if other in heads
    ]
    loops = any(node in others for node, others in heads.items())
    return len(mirrored) > len(rows) and all(mirrored) and not loops


def _starts_with_sizes(rows: Sequence[Row], left: int, whole: bool) -> bool:
    sizes, ids = (
        _whole_numbers(rows[0]),
        _whole_numbers([cell for row in rows[1:] for cell in row[:2]]),
    )
    if not sizes or len(sizes) != 2 or not ids or left < 3:
        return False
    nodes, edges = sizes
    return (
        (edges == left if whole else edges > max(left, nodes))
        and len(set(ids)) <= nodes
        and max(ids) <= nodes
    )
