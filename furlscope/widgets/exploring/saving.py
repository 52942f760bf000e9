"""From the canvas into a case: its nodes, and the view itself."""

import numpy as np

from analysis.cases.case_file import SavedView
from analysis.cases.deciding import MAX_CHARACTERS, MAX_NODES_ADDED
from furl.wording import counted
from furlscope.widgets.exploring.drawing import Drawn
from furlscope.widgets.exploring.scene import Scene, as_json
from furlscope.widgets.filing import add_to_case_menu
from furlscope.widgets.navigation import address

_MAX_LINKS_SAVED = 200  # the largest


def filing_menu(scene: Scene, drawn: Drawn, title: str, text: str) -> None:
    """Draw the menu that adds to a case. ``title`` and ``text`` say what the canvas shows."""
    view, names = scene.view, list(drawn.names.values())
    groups = {"The chosen node": [view.node]} if view.node in names else {}
    groups[f"The {counted(len(names), 'node')} on the canvas"] = names
    reached = np.unique(scene.trace.rows.ends) if scene.trace else np.empty(0, np.int64)
    if 0 < len(reached) <= MAX_NODES_ADDED:
        whole = list(dict.fromkeys([*scene.starts, *view.run.graph.names(reached)]))
        groups[f"The whole trace, of {counted(len(whole), 'node')}"] = whole
    groups["None"] = []
    # By names, since a case may change, and the view is also opened in later runs.
    kept = {key: value for key, value in address().items() if key not in (*view.link(), "case")}
    kept["from"] = as_json(scene.starts)
    if scene.resting:
        text += " Its links show only the part of their value that stems from the start."

    def snapshot() -> SavedView:
        return SavedView(
            title=title[: MAX_CHARACTERS["title"]],
            text=text,
            address=kept,
            columns={
                drawn.names[node]: at
                for node, at in scene.canvas.columns.items()
                if node in drawn.names
            },
            links=drawn.links[:_MAX_LINKS_SAVED],
        )

    add_to_case_menu(view, groups, names, snapshot=snapshot)
