"""What the Explore page shows, which is all in its address.

``from`` has the first nodes and ``steps`` what the user did since, as JSON. ``follow`` or ``to``
makes it a trace or a route from them. ``node`` or ``link`` is what is chosen.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

from analysis.store.tracer import Tracer
from analysis.tracing.trace import Trace
from analysis.tracing.walk import Scope
from furl.errors import InputError
from furl.graph.rows import Rows
from furl.wording import quoted
from furlscope.canvas import MAX_NODES, RESTING_PLACES, Canvas, Spot, reached_nodes
from furlscope.widgets.navigation import address, href
from furlscope.widgets.run_data import waiting_bar
from furlscope.widgets.view import EXPLORE_PAGE, View

# A node with this many neighbours mixes many people's money, as an exchange does.
HUB_DEGREE = 100
FORWARD, BACK = "forward", "back"
_BASE = "run", "case", "from", "follow", "hubs", "to", "order"
_FILTERS = "since", "until", "least", "colour", "only"


def as_json(items: list[Any]) -> str:
    """Write a list for an address."""
    return json.dumps(items, ensure_ascii=False, separators=(",", ":"))


def _texts(key: str) -> list[str]:
    with suppress(ValueError, RecursionError):
        items = json.loads(address().get(key, "[]"))
        if isinstance(items, list) and all(isinstance(item, str) for item in items):
            return items
    raise InputError("This address is cut short or mistyped. Open Explore again from a node.")


@dataclass(frozen=True)
class Scene:
    """Reads the address, and makes the addresses that lead on from it."""

    view: View

    @cached_property
    def tracer(self) -> Tracer:
        """What follows the run's records, whose index is then made."""
        with waiting_bar() as progress:
            self.view.run.record_index(progress)
        return Tracer(self.view.run)

    @cached_property
    def starts(self) -> list[str]:
        """The first nodes: those that are listed, or else a case's, or else the chosen one."""
        if "from" not in address() and not self.view.case and self.view.node:
            address()["from"] = as_json([self.view.node])
        if "from" in address() or not (case := self.view.case):
            return [node.name for node in self.view.run.names.nodes(_texts("from"))]
        return list(case.as_finding.members)[:MAX_NODES]

    @property
    def steps(self) -> list[str]:
        """The steps so far, each an action, a space and a name."""
        return _texts("steps")

    @property
    def link(self) -> list[str]:
        """The two ends of the chosen link, if any."""
        return _texts("link")

    @property
    def is_backward(self) -> bool:
        """Whether it is a trace of where records came from."""
        return address().get("follow") == BACK

    @property
    def name(self) -> str:
        """Tells this scene from others, so that the browser can keep its nodes' places."""
        return href(EXPLORE_PAGE, {key: address()[key] for key in _BASE if key in address()})

    @cached_property
    def scope(self) -> Scope:
        """The period and the least amount."""
        since, until, least = (address().get(key) for key in ("since", "until", "least"))
        if least and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", least):  # as pages write it
            least = least.replace(",", "")
        try:
            min_value = None if least is None else float(least)
        except ValueError:
            raise InputError(
                f"Write the least amount as 1000 or 0.5, not as {quoted(least or '')}."
            ) from None
        return self.tracer.scope(since, until, min_value)

    @cached_property
    def trace(self) -> Trace | None:
        """The trace, if it is one."""
        if "follow" not in address():
            return None
        hub_degree = None if "hubs" in address() else HUB_DEGREE
        key = self.view.run.path, self.view.stamp, self.name, repr(self.scope)
        return _trace(self, key, hub_degree)

    @cached_property
    def reached(self) -> pd.DataFrame:
        """The trace's nodes but its first, those at which most came to rest first."""
        assert self.trace is not None
        nodes = reached_nodes(self.trace, self.is_backward)
        nodes = nodes.drop(self.tracer.ids(self.starts), errors="ignore")
        return nodes.sort_values(["left", "weight"], ascending=False)

    @property
    def resting(self) -> dict[int, float]:
        """What came to rest at the few nodes of a trace that have most."""
        left = self.reached["left"].round(2).head(RESTING_PLACES).to_dict() if self.trace else {}
        return {node: total for node, total in left.items() if total > 0}

    def route(self, any_order: bool) -> Rows:
        """Find the path from the first node to the one in ``to``."""
        return self.tracer.route(self.starts[0], address()["to"], self.scope, any_order)

    @cached_property
    def canvas(self) -> Canvas:
        """The nodes, after all the steps."""
        starts = self.tracer.ids(self.starts)
        canvas = Canvas(self.view.run.record_index(), self.scope)
        steps = [step.partition(" ")[::2] for step in self.steps]
        id_of = self.view.run.graph.ids_of([name for _, name in steps])
        if self.trace:
            wanted = self.tracer.ids([self.view.node] if self.view.node else [])
            wanted = self.trace.rows.ends.ravel() if "all" in address() else wanted
            canvas.add_trace(
                starts, self.trace, self.is_backward, {*wanted.tolist(), *id_of.values()}
            )
        elif "to" in address():
            canvas.add_route(int(starts[0]), self.route("order" in address()))
            canvas.add(self.tracer.ids([address()["to"]]).tolist(), Spot(column=1))
        else:
            canvas.add_starts(starts.tolist())
            if len(starts) == 1:
                canvas.take("both", int(starts[0]))
        for action, name in steps:
            canvas.take(action, id_of.get(name, -1))
        return canvas

    def changed(self, **changes: str | None) -> dict[str, str]:
        """Give the address with some parameters set or, by None or "", taken out."""
        return {key: value for key, value in (address() | changes).items() if value}

    def choosing(self, node: str | None = None, link: list[str] | None = None) -> str:
        """Write the address at which a node or a link is chosen."""
        return href(EXPLORE_PAGE, self.changed(node=node, link=as_json(link) if link else None))

    def after(self, action: str, name: str, **changes: str | None) -> dict[str, str]:
        """Give the address after one more step."""
        return self.changed(steps=as_json([*self.steps, f"{action} {name}"]), **changes)

    def anew(self, names: list[str], **base: str) -> dict[str, str]:
        """Give the address of another scene, with this one's filters."""
        filters = {key: address()[key] for key in _FILTERS if key in address()}
        return self.view.link(**{"from": as_json(names)}, **filters, **base)


@st.cache_resource(max_entries=4, show_spinner=False)
def _trace(_scene: Scene, key: object, hub_degree: int | None) -> Trace:
    return _scene.tracer.trace(
        _scene.starts, _scene.scope, backward=_scene.is_backward, hub_degree=hub_degree
    )
