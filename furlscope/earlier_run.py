"""What a saved run gives to the next one: its source, its columns and its options."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.options import OPTIONS
from analysis.store.run import Run
from furl.errors import InputError
from furl.options.modes import SCAN
from furlscope.earlier_columns import EarlierColumns
from furlscope.origin import KeptUpload, Origin
from furlscope.samples import Sample
from furlscope.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class EarlierRun:
    """A run that is to be run again. ``inputs`` is empty unless all of its source is at hand."""

    run: Run
    inputs: list[Sample | Path | KeptUpload]
    columns: EarlierColumns
    # By their Python names. ``ignore`` has the run's ignored names and its list for the next run.
    options: dict[str, Any]
    # Why the source or the node table is not at hand, or nothing.
    why_no_source: str
    why_no_node_table: str

    @classmethod
    def open(cls, workspace: Workspace, run_id: str) -> "EarlierRun":
        """Gather what is at hand of a saved run."""
        run = Run(workspace.run_path(run_id))
        options = _options_of(run)
        origin, inputs, why_no_source = None, [], ""
        try:
            origin = Origin.of(run)
            if origin is None:
                why_no_source = _why_no_origin(run)
            else:
                inputs = [file.find(workspace, run.path) for file in origin.inputs]
        except InputError as error:
            why_no_source = str(error)

        why_no_node_table = ""
        if origin:
            options |= {name: value for name, value in origin.options.items() if name in OPTIONS}
            try:
                if table := origin.option_files.get("labels"):
                    options["labels"] = table.find(workspace, run.path)
            except InputError as error:
                why_no_node_table = str(error)
        elif run.summary.labelled:
            why_no_node_table = "It does not say where that file is."

        columns = EarlierColumns.of(run.summary, origin)
        options["where"] = [columns.by_heading(text) for text in options.get("where", ())]
        return cls(
            run=run,
            inputs=inputs,
            columns=columns,
            options=options,
            why_no_source=why_no_source,
            why_no_node_table=why_no_node_table,
        )


def _options_of(run: Run) -> dict[str, Any]:
    """Give those of a run's settings that a scan takes."""
    options = {
        name: value
        for name, value in vars(run.summary.settings).items()
        if name in OPTIONS and SCAN in OPTIONS[name].taken_by
    }
    ignored = [*(options.get("ignore") or ()), *run.casebook.verdicts().ignored.values()]
    return options | {"ignore": list(dict.fromkeys(ignored))}


def _why_no_origin(run: Run) -> str:
    if run.is_watch:
        made = "by a watch"
    elif run.summary.evidence == "gathered":
        made = "by Spark"
    else:
        made = "on the command line, in Python or by an earlier release"
    return f"This run was made {made}, so it does not say where its source is."
