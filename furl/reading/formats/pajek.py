"""Pajek's .net: numbered vertices, then arcs and edges, singly or in lists."""

import re
from collections.abc import Iterable, Iterator

from furl.edges.batch import Batch
from furl.reading.account import Reading
from furl.reading.formats.network import Network, whole_text
from furl.reading.options import ReadOptions
from furl.wording import quoted

_VERTEX = re.compile(r'(\S+)\s*(?:"([^"]*)"|(\S+))?')


def read(chunks: Iterable[bytes], options: ReadOptions, reading: Reading) -> Iterator[Batch]:
    """The edge records of a Pajek file. An edge's weight is the number after its ends."""
    reading.format = "Pajek"
    network, section, declared = Network(options, reading), "", False
    with whole_text(chunks, options, reading) as file:
        for number, line in enumerate(file, 1):
            cells = line.split()
            if not cells or cells[0].startswith("%"):
                continue
            if cells[0].startswith("*"):
                previous, section = section, cells[0].lower()
                if section == "*matrix":
                    raise reading.error(
                        "this is a Pajek adjacency matrix, which is not read. Save it with *Arcs or"
                        " *Edges.",
                        number,
                    )
                if section == "*vertices" and declared:
                    if previous not in ("*partition", "*vector", "*permutation", "*cluster"):
                        raise reading.error(
                            "a second network starts here. Save each in a file of its own.", number
                        )
                    section = previous
                declared |= section == "*vertices"
            elif section == "*vertices" and (vertex := _VERTEX.match(line.strip())):
                network.add_node(vertex[1], vertex[2] or vertex[3])
            elif section in ("*arcs", "*edges"):
                cells = cells[cells[0].endswith(":") :]  # the number of a relation
                if len(cells) < 2:
                    raise reading.error(
                        f"the row {quoted(line.strip())} has too few fields; is the file cut off?",
                        number,
                    )
                network.add_edge(*cells[:3])
            elif section in ("*arcslist", "*edgeslist"):
                for target in cells[1:]:
                    network.add_edge(cells[0].lstrip("-"), target.lstrip("-"))
    yield from network.batches()
