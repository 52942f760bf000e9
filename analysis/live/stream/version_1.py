"""Go on reading a source as furlscope 1.0 did, in a watch that it began."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.store.run_folder import SUMMARY, current_folder


def reading_of_version_1(run: Path) -> dict[str, Any]:
    """Return the ``ReadOptions`` fields that make today's reader see the edges that 1.0 saw.

    A resumed watch detects its columns afresh, and today's rules may choose others, or none. Also,
    1.0 split no lists. Its checkpoint lacks the columns, so they come from the run's summary, whose
    stored form is ``column 2`` or ``column 2 ('payee')``.
    """
    choices: dict[str, Any] = {"split": "none"}
    with suppress(OSError, ValueError, LookupError):
        columns = json.loads((current_folder(run) / SUMMARY).read_bytes())["inputs"][-1]["columns"]
        for option, column in zip(("source_column", "target_column"), columns, strict=True):
            # Headed columns are left to detection, as a later file may have them in another order.
            if position := re.fullmatch(r"column (\d+)", column):
                choices[option] = int(position[1])
    return choices
