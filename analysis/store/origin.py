"""Where a run's records came from, so that it can be run again. It never holds a secret.

It is ``origin.json``, in the run's folder or, if the run keeps uploads, beside those in ``source``.
"""

import json
import os
import re
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from analysis.reading.database import Query
from analysis.store.labels import NodeTable
from analysis.store.run_folder import ORIGIN, SOURCE
from analysis.store.stored_run import StoredRun
from furl.errors import InputError
from furl.runtime.safe_writing import atomic_write

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Reference:
    """Where a source is.

    ``name`` is a sample's, a path within the data or the source folder, a whole path, or a URL.
    """

    place: Literal["sample", "data", "upload", "path", "database"]
    name: str

    @classmethod
    def of(cls, source: object) -> "Reference | None":
        """Refer to a source, unless it is one that cannot be read twice, such as a pipe."""
        if isinstance(source, Query):
            return cls("database", source.public_url)
        if not isinstance(source, str | os.PathLike) or source == "-":
            return None
        path = Path(source).absolute()
        is_lasting = (path.is_file() or path.is_dir()) and path.parts[1:2] not in (
            ("dev",),
            ("proc",),
        )
        return cls("path", str(path)) if is_lasting else None


@dataclass(frozen=True, kw_only=True)
class Origin:
    """A run's files, and what its summary does not store of how they were read."""

    inputs: list[Reference]
    # By option, such as "labels": its file, and the values of those that are no ``Settings``.
    option_files: dict[str, Reference] = field(default_factory=dict)
    options: dict[str, str | int | None] = field(default_factory=dict)
    # Of the first input, if it was previewed: every heading, and each role's column from 1.
    headings: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    data_folder: str = ""  # the dashboard's, at the time
    # As in the run's summary. It tells the run from one that --overwrite has put in its place.
    created: str = ""

    @classmethod
    def of_scan(cls, source: Any, labels: NodeTable | None, master: str | None = None) -> "Origin":
        """Describe what a command or a Python call was given."""
        inputs: list[Reference] = []
        for one in source if isinstance(source, list | tuple) else [source]:
            if (reference := Reference.of(one)) is None:
                inputs = []
                break
            inputs.append(reference)
        options: dict[str, str | int | None] = {}
        if isinstance(source, Query):
            options["query"] = source.sql
        if master and not re.search("[;@]", master):  # after which a token or a password comes
            options["master"] = master
        table = labels and Reference.of(labels.file)
        if labels and table:
            options |= {"label_key": labels.key, "label_column": labels.label}
        return cls(inputs=inputs, option_files={"labels": table} if table else {}, options=options)

    def save(self, folder: Path) -> None:
        """Write ``origin.json``."""
        with atomic_write(folder / ORIGIN) as file:
            values = {"format_version": FORMAT_VERSION, **asdict(self)}
            file.write(json.dumps(values, indent=2).encode())

    def keep_with(self, run: StoredRun) -> None:
        """Make it a run's."""
        replace(self, created=run.summary.created).save(run.path)

    @classmethod
    def read(cls, folder: Path) -> "Origin | None":
        """Read ``origin.json``, if it is there."""
        try:
            values = json.loads((folder / ORIGIN).read_bytes())
            if values.pop("format_version") <= FORMAT_VERSION:
                values["inputs"] = [Reference(**file) for file in values["inputs"]]
                values["option_files"] = {
                    name: Reference(**file) for name, file in values["option_files"].items()
                }
                return cls(**values)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"The run's note of its source, {ORIGIN}, is damaged.") from None
        raise InputError(f"The run's note of its source, {ORIGIN}, is from a later furlscope.")

    @classmethod
    def of(cls, run: StoredRun) -> "Origin | None":
        """Read a run's origin, if it has one."""
        origin = cls.read(run.path / SOURCE) or cls.read(run.path)
        return origin if origin and origin.created == run.summary.created else None
