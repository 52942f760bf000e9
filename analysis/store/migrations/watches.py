"""Bring a watch's checkpoint of version 1, 2 or 3 to the present one."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from analysis.reading.report import DATE_ORDERS
from analysis.store.migrations.watch_guesses import Guesses
from analysis.store.run_folder import SUMMARY, current_folder
from analysis.streams.watermarks import Watermarks
from furl.graph.column_log import ColumnLog
from furl.graph.journal import Journal

EARLIER_VERSIONS = (1, 2, 3)
_UNLIMITED_FILE_ROWS = 2**62  # version 1 kept all edges in one file
_OTHER_VALUE = 6  # the place in an archived record of its value by the other decimal mark


def upgraded(stored: dict[str, Any], folder: Path, nodes: int) -> dict[str, Any]:
    """Convert what a checkpoint in ``folder`` holds beside its estimator."""
    if_absent: dict[str, Any] = {
        "last_seen": np.zeros(nodes, np.int64),
        "forgotten": {},
        "archive": np.frombuffer(b"[[], []]", np.uint8),
        "pasts": [],
        "estimated_pasts": [],
        "unannounced": [],
        "watermarks": Watermarks().stored(),
        "late": 0,
        "untimed": 0,
        "pinned_reading": {},
    }
    stored = if_absent | stored
    last_input: dict[str, Any] = {"columns": [], "notes": []}
    with suppress(OSError, ValueError, LookupError):
        last_input |= json.loads((current_folder(folder.parent) / SUMMARY).read_bytes())["inputs"][
            -1
        ]
    if stored["watch_version"] == 1:
        stored["journal"] = _journal_of_version_1(folder, stored["journal"], stored["records"])
        stored["pinned_reading"] = _reading_of_version_1(last_input["columns"])
    _keep_guessed_encoding(stored, " ".join(last_input["notes"]))
    _keep_other_guesses(stored, folder)
    return stored


def last_start(run: Path) -> dict[str, Any]:
    """Give what a checkpoint lacks of how its watch was last started, from the run's summary."""
    start = {"memory": None, "buffer": None, "pace": None, "source_ended": False}
    with suppress(OSError, ValueError, LookupError):
        settings = json.loads((current_folder(run) / SUMMARY).read_bytes())["settings"]
        start |= {"memory": settings["memory"], "buffer": settings["buffer"]}
    return start


def _journal_of_version_1(folder: Path, stored: dict[str, Any], records: int) -> dict[str, Any]:
    """Convert one file of edges, or nothing once it was full."""
    generation = stored["generation"]
    journal = Journal(
        folder,
        stored["cap"],
        whole=not stored["full"],
        compacted_until=records,
        generation=generation,
    )
    converted = journal.checkpoint_state()
    if journal.whole and stored["rows"]:
        converted["tapes"]["distinct"] = {
            "name": str(generation),
            "dtype": "<u8",
            "file_rows": _UNLIMITED_FILE_ROWS,
            "stop": stored["rows"],
            "sums": {f"journal-{generation}.bin": stored["checksum"]},
        }
    return converted


def _reading_of_version_1(columns: list[str]) -> dict[str, Any]:
    """Return the ``ReadOptions`` fields that make today's reader see the edges that 1.0 saw.

    A resumed watch detects its columns afresh, and today's rules may choose others, or none. Also,
    1.0 split no lists. Its checkpoint lacks the columns, so they come from the run's summary, whose
    stored form is ``column 2`` or ``column 2 ('payee')``.
    """
    choices: dict[str, Any] = {"split": "none"}
    for option, column in zip(("source_column", "target_column"), columns, strict=False):
        # Headed columns are left to detection, as a later file may have them in another order.
        if position := re.fullmatch(r"column (\d+)", column):
            choices[option] = int(position[1])
    return choices


def _keep_guessed_encoding(stored: dict[str, Any], notes: str) -> None:
    """Go on in the code page that was guessed: for a whole file, or for the lines that need it."""
    if guessed := re.search(r"not UTF-8, and (was|were) read as (\w+)", notes):
        if guessed[1] == "was":
            stored["pinned_reading"]["encoding"] = guessed[2]
        else:
            stored["position"]["second_encoding"] = guessed[2]


def _keep_other_guesses(stored: dict[str, Any], folder: Path) -> None:
    """Gather the open guesses at dates and amounts, and have the reader go on by them."""
    guesses, others = Guesses(), {}
    if (dates := stored.get("date_guess")) and dates["readings"]:
        guesses.order, guesses.first_dated = DATE_ORDERS[dates["order"]], dates["start"]
    episodes, records = json.loads(stored["archive"].tobytes())
    for record in records:
        if len(record) > _OTHER_VALUE and (other := record.pop(_OTHER_VALUE)) is not None:
            others[record[0]] = other
    stored["archive"] = np.frombuffer(json.dumps([episodes, records]).encode(), np.uint8)
    if log := stored["journal"]["tapes"].pop("other", None):
        guesses.mark = ".,"[stored["value_row"]]
        column = ColumnLog(folder, **log)
        column.verify()
        archived = [each for each in sorted(others.items()) if each[0] < column.start]
        journalled = np.arange(column.start, column.stop), column.read(column.start, column.stop)
        guesses.others = np.vstack([np.reshape(archived, (-1, 2)), np.column_stack(journalled)])
    stored["guesses"] = guesses.stored()
    stored["other_values"] = guesses.others
    presumed = {"time": guesses.order, "value": guesses.mark}
    if any(presumed.values()):
        stored["position"].setdefault("forms", {})["presumed"] = presumed
