"""Pajek's .net: numbered vertices, then arcs and edges, singly or in lists."""

import re
from collections.abc import Iterable, Iterator

from analysis.reading.formats.network import GraphCollector, as_text_file
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from furl.wording import quoted

_VERTEX = re.compile(r'(\S+)\s*(?:"([^"]*)"|(\S+))?')
# Sections about the nodes, each of which has a *Vertices line of its own.
_NODE_DATA_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster")


def read(chunks: Iterable[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the edge records of a Pajek file. An edge's weight is the number after its ends."""
    report.format = "Pajek"
    collector = GraphCollector(options, report)
    section = ""
    has_vertices = False
    with as_text_file(chunks, options, report) as file:
        for number, line in enumerate(file, 1):
            cells = line.split()
            if not cells or cells[0].startswith("%"):
                continue
            if cells[0].startswith("*"):
                keyword = cells[0].lower()
                if keyword == "*matrix":
                    raise report.error(
                        "this is a Pajek adjacency matrix, which is not read. Save it with *Arcs or"
                        " *Edges.",
                        number,
                    )
                if keyword != "*vertices" or not has_vertices:
                    section = keyword
                elif section not in _NODE_DATA_SECTIONS:
                    raise report.error(
                        "a second network starts here. Save each in a file of its own.", number
                    )
                has_vertices |= section == "*vertices"
            elif section == "*vertices":
                if vertex := _VERTEX.match(line.strip()):
                    collector.add_node(vertex[1], vertex[2] or vertex[3])
            elif section in ("*arcs", "*edges"):
                if cells[0].endswith(":"):  # the number of a relation
                    del cells[0]
                if len(cells) < 2:
                    raise report.error(
                        f"the row {quoted(line.strip())} has too few fields; is the file cut off?",
                        number,
                    )
                collector.add_edge(*cells[:3])
            elif section in ("*arcslist", "*edgeslist"):
                for target in cells[1:]:
                    collector.add_edge(cells[0].lstrip("-"), target.lstrip("-"))
    yield from collector.records()
