"""Options for saving a scan's run. This is light to import, so that ``--help`` can list them."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from furl.errors import InputError
from furl.options.controls import FilePicker, Panel, TextBox
from furl.options.declaration import Option, Section
from furl.options.modes import SCAN, SPARK

if TYPE_CHECKING:
    from analysis.store.labels import NodeTable


@dataclass(frozen=True, kw_only=True)
class SaveOptions:
    """How a scan's run is saved, and what is saved with it. Its summary does not store these."""

    overwrite: Annotated[
        bool,
        Option(
            help="Replace a run that is already there, and keep its verdicts.",
            taken_by=SCAN | SPARK,
        ),
    ] = False
    previous: Annotated[
        str | os.PathLike[str] | None,
        Option(
            help="An earlier run: carry its verdicts over, and say which cases are new.",
            metavar="RUN",
            taken_by=SCAN | SPARK,
        ),
    ] = None
    labels: Annotated[
        str | os.PathLike[str] | None,
        Option(
            help="A node table, with names and attributes to show.",
            metavar="FILE",
            section=Section.EVIDENCE,
            taken_by=SCAN | SPARK,
            control=FilePicker(
                "Node table",
                Panel.NODE_TABLE,
                help=(
                    "Adds names and attributes to hovers, tables and search: CSV, Parquet or xlsx,"
                    " a row a node."
                ),
            ),
        ),
    ] = None
    label_key: Annotated[
        int | str | None,
        Option(
            help="The node table's column of nodes.",
            metavar="COL",
            shown_default="detected",
            section=Section.EVIDENCE,
            taken_by=SCAN | SPARK,
            control=TextBox("Column of nodes", Panel.NODE_TABLE, placeholder="Detect"),
        ),
    ] = None
    label_column: Annotated[
        int | str | None,
        Option(
            help="The node table's column of names to show.",
            metavar="COL",
            shown_default="detected",
            section=Section.EVIDENCE,
            taken_by=SCAN | SPARK,
            control=TextBox("Column of names", Panel.NODE_TABLE, placeholder="Detect"),
        ),
    ] = None

    def __post_init__(self) -> None:
        if not isinstance(self.previous, str | os.PathLike | None):
            raise InputError(f"previous must be a run or its path, not {self.previous!r:.40}.")
        if not isinstance(self.labels, str | os.PathLike | None):
            raise InputError(f"labels must be the path of a node table, not {self.labels!r:.40}.")

    def node_table(self) -> "NodeTable | None":
        """Describe the table of labels, if one was given."""
        from analysis.store.labels import NodeTable  # loads pyarrow

        if self.labels is None:
            return None
        return NodeTable(self.labels, key=self.label_key, label=self.label_column)
