"""A whole detector, as its one file would have it: the nodes that paid least, in any picture."""

import numpy as np

from analysis.detectors.detector import Detector, Need
from analysis.findings.finding import Finding, pack_links
from analysis.findings.kinds import Kind, Look, Picture
from furl.graph.rows import Rows
from furl.runtime.arrays import names_at


def small_payers(picture):
    look = Look("#123456", "x", "✕", "Toy")
    toy = Kind(name="toy", look=look, meaning="They paid least.", picture=picture)
    figures = {"links": pack_links(np.ones((6, 2), np.bool_)), "outsiders": [0, 0]}

    def find(subject, found):
        rows = Rows.joined(list(subject.records.blocks()))
        rows = rows.take(rows.ends[:, 0] != rows.ends[:, 1])
        payers = dict.fromkeys(rows.ends[np.argsort(rows.value), 0].tolist())
        ids = list(payers)[: 1 if toy.is_flag else 8]
        names = names_at(subject.graph.names, ids)
        finding = Finding(
            kind=toy,
            nodes=names[:6],
            others=names[6:],
            ids=ids,
            score=99.0,
            description="They paid least.",
            figures=figures if picture is Picture.BIADJACENCY else {},
        )
        return found.adding(toy, [finding])

    return Detector(name="toys", kinds=(toy,), needs=Need.VALUES, find=find)
