"""Refuse, by name, the files that would otherwise pass for edge lists and give wrong counts."""

import re
from collections.abc import Sequence
from itertools import takewhile

from analysis.reading.delimited.layout import Table
from analysis.reading.delimited.rows import SPACES
from analysis.reading.options import ReadOptions
from analysis.reading.records import Columns
from analysis.reading.report import InputReport
from analysis.reading.tables.columns import Row
from analysis.reading.tables.headings import names_endpoints
from analysis.reading.tables.kinds import is_measure, is_number, kind_of, whole_numbers
from furl.wording import quoted

# Graph formats that are not read, by how their text starts.
_OTHER_FORMATS = {
    "DIMACS": r"(c(\s[^\r\n]*+)?\s*+)*+p\s+[a-z]+\s+\d+\s+\d+\s*?[\r\n]",
    "Graphviz DOT": r"(//[^\r\n]*+\s*+|/\*.*?\*/\s*+)*+(strict\s+)?(di)?graph\b[^\r\n{,]*+\s*\{",
    "GDF": r"nodedef>",
    "UCINET DL": r"dl[\s,]+n[rc]?\s*=",
    "RDF": r"@prefix\s|<\S+>\s+<\S+>\s+\S[^\r\n]*\.\s*?[\r\n]",
    "Tulip": r"\(tlp\s",
    "LEDA": r"(#[^\r\n]*+\s*+)*+LEDA\.GRAPH",
}
_CONVERT_ADVICE = "Convert it to a list with one edge a row."
_OVERRIDE_ADVICE = " If it is one already, name the columns with --source and --target."
# More numeric columns than this are more than an edge's ends and attributes.
_MAX_EDGE_COLUMNS = 20
# JSON is sought this far down, below a banner or a log's first lines.
_MAX_LINES_ABOVE_JSON = 20
# LGL's "# node" lines are sought this far beyond the number of sampled rows.
_LGL_EXTRA_LINES = 20
# Enough lists of neighbours to see whether they are mutual.
_MAX_METIS_LINES = 2000


def refuse_other_formats(start: str, report: InputReport) -> None:
    """Refuse text that starts as an unsupported graph format does."""
    for name, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, start.lstrip(), re.IGNORECASE | re.DOTALL):
            raise report.error(
                f"this is in the {name} format, which is not read. {_CONVERT_ADVICE}"
            )


def refuse_other_tables(
    lines: Sequence[str],
    table: Table,
    options: ReadOptions,
    report: InputReport,
    *,
    name: str,
    is_whole_file: bool,
) -> None:
    """Refuse a table whose first rows show that it is not a list with one edge a row."""
    header = table.header
    rows = [_without_trailing_blanks(row) for row in table.rows]
    if any(re.match(r'\s*\{\s*"[^"]*"\s*:', line) for line in lines[:_MAX_LINES_ABOVE_JSON]):
        raise report.error("this is JSON with other text above it. Remove those lines.")
    if 2 * sum(bool(re.fullmatch(r"[(\[][^)\]]*", row[0])) for row in rows) > len(rows):
        raise report.error(
            "the rows or their names are in brackets, like printed tuples. Remove the brackets, or"
            " put each name in quotes."
        )
    if header and names_endpoints(header):
        return
    if header and "shared name" in header and not names_endpoints(header, surely=False):
        raise report.error(
            "this is Cytoscape's edge table, which has both ends in one cell. Export the network as"
            " SIF or GraphML."
        )
    lines_below = [line for line in lines[table.first_line :] if not line.startswith("%")]
    kind = None
    if not header and _is_metis(rows[0], lines_below):
        kind = "a METIS graph"
    elif not header and _is_lgl(lines, rows):
        kind = "an LGL file"
    elif not header and is_whole_file and _is_two_rows_of_ends(rows):
        kind = "a row of sources above a row of targets"
    elif _is_matrix(header, table.rows):
        kind = "an adjacency matrix"
    elif _is_adjacency_list(header, rows) or re.search(r"\.adj(list)?(\.\w+)?$", name):
        kind = "an adjacency list"
    if kind:
        raise report.error(
            f"this is {kind}, which is not read. {_CONVERT_ADVICE}{_OVERRIDE_ADVICE}"
        )
    if header:
        if {"id", "label"} <= {cell.lower() for cell in header} and not names_endpoints(
            header, surely=False
        ):
            raise report.error(
                "this is a table of nodes, which goes with --labels, not one of edges."
                + _OVERRIDE_ADVICE
            )
        return
    if table.delimiter == SPACES and _has_spaces_in_names(rows):
        raise report.error(
            "the names seem to hold spaces, which also part the columns. Quote them, or part the"
            " columns with tabs or commas."
        )
    rows_below = sum(map(bool, lines_below))
    if options.header is None and _starts_with_sizes(rows, rows_below, is_whole_file):
        raise report.error(
            f"the first row, {quoted(' '.join(rows[0]))}, may be the numbers of nodes and edges. "
            "Use --header to leave it out, or --no-header to read it as an edge."
        )


def note_possible_header(
    table: Table, columns: Columns, options: ReadOptions, report: InputReport
) -> None:
    """Add a note if a first row of words that stand nowhere else was read as an edge."""
    if table.header or options.header is not None:
        return
    ends = columns.source, columns.targets[0]
    names = [row[i] for row in table.rows if len(row) > max(ends) for i in ends]
    if names and all(
        re.fullmatch(r"[^\W\d][\w .-]*", name) and names.count(name) == 1 for name in names[:2]
    ):
        report.note(
            f"The first row, {quoted(' '.join(names[:2]))}, was read as an edge. If it is a header,"
            " use --header.",
            topic="first row read as an edge",
        )


def _has_spaces_in_names(rows: Sequence[Row]) -> bool:
    """Tell whether, in rows that are parted by spaces, the names run on past the second word."""
    leading_words = [list(takewhile(lambda cell: kind_of(cell) == "text", row)) for row in rows]
    # networkx writes an edge's attributes right after its two names.
    if any(
        len(row) > len(words) > 2 and kind_of(row[len(words)]) == "object"
        for row, words in zip(rows, leading_words, strict=True)
    ):
        return True
    is_ragged = len(set(map(len, leading_words))) > 1
    first_two = {word for words in leading_words for word in words[:2]}
    later = [word for words in leading_words if is_ragged or len(words) > 3 for word in words[2:]]
    return 2 * sum(word in first_two for word in later) > len(later)


def _is_lgl(lines: Sequence[str], rows: Sequence[Row]) -> bool:
    """Detect LGL, where each node stands after a #, above a line for each of its neighbours."""
    sample = lines[: len(rows) + _LGL_EXTRA_LINES]
    node_lines = [line.split() for line in sample if line.startswith("#")]
    if len(node_lines) < 2 or not all(len(words) == 2 for words in node_lines):
        return False
    nodes = {words[1] for words in node_lines}
    return (
        lines[0].startswith("# ")
        and not lines[1].startswith("#")
        and any(row[0] in nodes for row in rows)
        and max(map(len, rows)) < 3
    )


def _is_two_rows_of_ends(rows: Sequence[Row]) -> bool:
    """Detect a transposed edge list: a row of all sources above a row of all targets.

    Two edges with further columns would have times or amounts there, not more small ids.
    """
    width = len(rows[0])
    if len(rows) != 2 or len(rows[1]) != width or width <= 3:
        return False
    ids = whole_numbers([*rows[0], *rows[1]])
    has_small_ids = bool(ids and max(ids) <= 2 * width)
    return width > _MAX_EDGE_COLUMNS or has_small_ids or bool({*rows[0][2:]} & {*rows[1][:2]})


def _without_trailing_blanks(row: Row) -> list[str]:
    cells = list(row)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_metis(first_row: Row, lines_below: Sequence[str]) -> bool:
    """Detect METIS: under "nodes edges [flags [weights]]", line i lists node i's neighbours."""
    sizes = whole_numbers(first_row)
    if not sizes or not 2 <= len(sizes) <= 4:
        return False
    nodes = sizes[0]
    flags = sizes[2] if len(sizes) > 2 else 0
    weights_per_node = sizes[3] if len(sizes) > 3 else 1
    if not set(str(flags)) <= {"0", "1"} or any(line.strip() for line in lines_below[nodes:]):
        return False
    # The digits of the flags say whether a line has a node's size, its weights, and edge weights.
    has_size, has_node_weights, has_edge_weights = (digit == "1" for digit in f"{flags:03}"[-3:])
    first = (1 if has_size else 0) + (weights_per_node if has_node_weights else 0)
    step = 2 if has_edge_weights else 1
    neighbours = {}
    for node, line in enumerate(lines_below[: min(nodes, _MAX_METIS_LINES)], 1):
        others = whole_numbers(line.split()[first::step])
        if others is None or not all(1 <= other <= nodes for other in others):
            return False
        neighbours[node] = set(others)
    mutual = [
        node in neighbours[other] and node != other
        for node, others in neighbours.items()
        for other in others
        if other in neighbours
    ]
    return len(mutual) > 2 and all(mutual)


def _is_matrix(header: Row | None, rows: Sequence[Row]) -> bool:
    """Detect an adjacency matrix, with its nodes' names along the top and the side or without."""
    if header and _has_same_labels(header, rows):
        return len(rows[0]) > len(rows)
    if not is_number(rows[0][0]) and _has_same_labels(rows[0], rows[1:]):
        return len(rows[1]) > len(rows) - 1
    width = len(rows[0])
    if width < 3 or not all(len(row) == width and all(map(is_number, row)) for row in rows):
        return False
    if width > _MAX_EDGE_COLUMNS and len(rows) <= width:
        return True
    if len(rows) != width:
        return False
    values = [[float(cell.replace(",", ".")) for cell in row] for row in rows]
    is_binary = {value for row in values for value in row} <= {0, 1}
    has_zero_diagonal = not any(values[i][i] for i in range(width))
    is_symmetric = values == [list(column) for column in zip(*values, strict=True)]
    return is_binary or (has_zero_diagonal and (is_symmetric or width > 3))


def _has_same_labels(top: Row, body: Sequence[Row]) -> bool:
    """Tell whether rows of numbers are labelled as the columns are, after any corner cell."""
    column_labels = [cell for cell in top if cell]
    row_labels = [row[0] for row in body]
    count = len(row_labels)
    return (
        count > 1
        and len(body[0]) > 2
        and row_labels in (column_labels[:count], column_labels[1 : count + 1])
        and all(is_number(cell) or not cell for row in body for cell in row[1:])
    )


def _is_adjacency_list(header: Row | None, rows: Sequence[Row]) -> bool:
    """Detect rows that each have a node and all its neighbours."""
    if all(row[0].endswith(":") for row in rows) and any(len(row) > 2 for row in rows):
        return True
    if any(re.fullmatch(r"\{(\}|.*:.*)", cell) for row in rows for cell in row[1:2]):
        return True  # networkx's, with each neighbour and its attributes on a line
    neighbours = {row[0]: set(row[1:]) for row in rows}
    one_row_per_node = len(neighbours) == len(rows)
    if header:
        listing = re.search(r"neighbou?rs|adjacen|friends|links|targets", header[-1], re.IGNORECASE)
        return (
            bool(listing)
            and one_row_per_node
            and any(len(row) > 2 or re.search(r"[,;| ]", row[-1]) for row in rows)
        )
    extras = [cell for row in rows for cell in row[2:]]
    if not extras or any(cell.startswith("{") for cell in extras):
        return False
    # Optional attributes give an edge list two or three widths, and degrees give many.
    widths = {len(row) for row in rows}
    if len(widths) > 3 or (len(widths) > 2 and (one_row_per_node or all(map(is_measure, extras)))):
        return len(neighbours) > len(rows) / 2
    if not one_row_per_node:
        return False
    if len(widths) > 1:  # the further cells are mostly nodes, and not just weights of 1
        nodes = {cell for row in rows for cell in row[:2]}
        return 2 * sum(cell in nodes for cell in extras) > len(extras) and set(extras) != {"1"}
    # Rows of one width are a regular graph's if every link is listed from both ends.
    mutual = [
        node in neighbours[other]
        for node, others in neighbours.items()
        for other in others
        if other in neighbours
    ]
    has_loops = any(node in others for node, others in neighbours.items())
    return len(mutual) > len(rows) and all(mutual) and not has_loops


def _starts_with_sizes(rows: Sequence[Row], rows_below: int, is_whole_file: bool) -> bool:
    """Tell whether the first row could be the numbers of nodes and edges in the rest."""
    sizes = whole_numbers(rows[0])
    ids = whole_numbers([cell for row in rows[1:] for cell in row[:2]])
    if not sizes or len(sizes) != 2 or not ids or rows_below < 3:
        return False
    nodes, edges = sizes
    edges_fit = edges == rows_below if is_whole_file else edges > max(rows_below, nodes)
    return edges_fit and len(set(ids)) <= nodes and max(ids) <= nodes
