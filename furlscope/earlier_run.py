"""What a saved run gives to the next one: its source, its columns and its options.

The command ``again`` and the dashboard's Run again both start from this.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.options import OPTIONS
from analysis.reading.preview import Preview, preview_with
from analysis.store.origin import Origin, Reference
from analysis.store.run import Run
from furl.errors import InputError
from furl.options.modes import SCAN
from furl.wording import quoted
from furlscope.earlier_columns import EarlierColumns
from furlscope.origin import Found, describe_inputs, find, on_disk
from furlscope.workspace import Workspace

# Each set says one thing in several ways, so one that is given takes the others' place.
_RIVALS = {"window", "window_records"}, {"target_column", "target_columns"}, {"fraction", "buffer"}
_COMMAND_LINE_ONLY = "query", "master"


@dataclass(frozen=True, kw_only=True)
class EarlierRun:
    """A run that is to be run again. ``inputs`` is empty unless all of its files are at hand."""

    run: Run
    inputs: list[Found]
    database: str  # the URL, if that was its source
    columns: EarlierColumns
    # By their Python names. ``ignore`` has the run's ignored names and its list for the next run.
    options: dict[str, Any]
    # Why the source or the node table is not at hand, or nothing.
    why_no_source: str
    why_no_node_table: str

    @classmethod
    def open(cls, path: Path, workspace: Workspace | None = None) -> "EarlierRun":
        """Gather what is at hand of a saved run: for a dashboard, only within its ``workspace``."""
        run = Run(path)
        options = _options_of(run)
        origin, inputs, database, why_no_source = None, [], "", ""
        try:
            origin = Origin.of(run)
            if origin is None or not origin.inputs:
                why_no_source = _why_no_origin(run, origin)
            elif origin.inputs[0].place == "database" and workspace is None:
                database = origin.inputs[0].name
            else:
                inputs = [find(file, origin, run.path, workspace) for file in origin.inputs]
        except InputError as error:
            why_no_source = str(error)

        why_no_node_table = ""
        for name, value in origin.options.items() if origin else ():
            if name in OPTIONS and not (workspace and name in _COMMAND_LINE_ONLY):
                options[name] = value
        if origin and (table := origin.option_files.get("labels")):
            try:
                options["labels"] = find(table, origin, run.path, workspace)
            except InputError as error:
                why_no_node_table = str(error)
        elif run.summary.labelled:
            why_no_node_table = "It does not say where that file is."

        columns = EarlierColumns.of(run.summary, origin)
        options["where"] = [columns.by_heading(text) for text in options.get("where", ())]
        return cls(
            run=run,
            inputs=inputs,
            database=database,
            columns=columns,
            options=options,
            why_no_source=why_no_source,
            why_no_node_table=why_no_node_table,
        )

    def warnings(self, options: Mapping[str, Any]) -> list[str]:
        """Say which of the run's options, if they are among these, may not suit a newer source."""
        warnings = [
            f"The condition {quoted(condition)} goes by position. If the file's columns have moved,"
            " put the heading in its place."
            for condition in filter(self.columns.cannot_follow, options.get("where", ()))
        ]
        until = self.options.get("until")
        if until is not None and options.get("until") == until:
            warnings.append(
                f"The run kept only {self.run.summary.time_range}. To read later records, change"
                " --until."
            )
        return warnings

    def next_scan(
        self, files: Sequence[str], given: dict[str, Any], dropped: list[str], folder: Path
    ) -> tuple[list[str], dict[str, Any]]:
        """Give the source and the options of a command's scan. Uploads go into ``folder``."""
        if self.why_no_source and not files:
            raise InputError(f"{self.why_no_source} Name the file after the run.")
        if self.why_no_node_table and "labels" not in (*given, *dropped):
            raise InputError(
                f"The run had a node table. {self.why_no_node_table} Give --labels, or"
                " --without labels."
            )
        dropped = dropped + [name for rivals in _RIVALS if rivals & set(given) for name in rivals]
        if "labels" in (*given, *dropped):
            dropped += ["label_key", "label_column"]
        if files and "://" not in files[0]:
            dropped.append("query")

        def overridden(stored: dict[str, Any]) -> dict[str, Any]:
            return {name: stored[name] for name in stored if name not in dropped} | given

        options = overridden(self.options)
        items: list[Any] = [Path(file) if Reference.of(file) else file for file in files]
        items = items or self.inputs or [self.database]
        labels = options.get("labels")
        labels = Path(labels) if isinstance(labels, str) else labels
        option_files = {"labels": (labels, on_disk(labels, folder / "labels"))} if labels else {}
        options |= {name: path for name, (_, path) in option_files.items()}
        if any(isinstance(item, str) for item in items):  # a database or a pipe has no preview
            return list(map(str, items)), options

        paths = [on_disk(item, folder / str(number)) for number, item in enumerate(items)]

        def shown(options: dict[str, Any]) -> Preview:
            return preview_with(paths[0], paths[0].name, overridden(options))

        options = overridden(self.columns.applied_to(options, shown))
        inputs = list(zip(items, paths, strict=True))
        describe_inputs(folder, inputs, option_files, options, shown(options), data=None)
        return list(map(str, paths)), options


def _options_of(run: Run) -> dict[str, Any]:
    """Give those of a run's settings that a scan takes."""
    options = {
        name: value
        for name, value in vars(run.summary.settings).items()
        if name in OPTIONS and SCAN in OPTIONS[name].taken_by
    }
    ignored = [*(options.get("ignore") or ()), *run.casebook.verdicts().ignored.values()]
    return options | {"ignore": list(dict.fromkeys(ignored))}


def _why_no_origin(run: Run, origin: Origin | None) -> str:
    if run.is_watch:
        made = "by a watch"
    else:
        made = "from no local file or database" if origin else "by an earlier release"
    return f"This run was made {made}, so it does not say where its source is."
