"""A counter and its node names in one file: a zip of numpy arrays and a JSON header. No pickle."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from furl.errors import InputError
from furl.graph.names import NameTable, name_buffers
from furl.runtime.jit import Array
from furl.runtime.safe_writing import atomic_write
from furl.sampling.counter import StreamCounter
from furl.sampling.samplers import Bernoulli, MinHash, Reservoir

FORMAT_VERSION = 1
# By their stored names. The names of their fields are stored too.
_SAMPLERS = {"reservoir": Reservoir, "min-hash": MinHash, "coin-flips": Bernoulli}
# What zipfile, numpy and json raise on a file that is cut short, altered or of another kind.
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile)


def save(path: Path, counter: StreamCounter, names: NameTable, extra: dict[str, Any]) -> None:
    """Store a counter and its names atomically, with ``extra`` values that must stay in step."""
    sampler = counter.sampler
    sampler_state = {field.name: getattr(sampler, field.name) for field in fields(sampler)}
    header = {
        "format_version": FORMAT_VERSION,
        "sampler": next(name for name, kind in _SAMPLERS.items() if isinstance(sampler, kind)),
        "sampler_state": _without_arrays(sampler_state),
        "decay": counter.decay,
        "bucket_size": counter.bucket_size,
        "extra": _without_arrays(extra),
    }
    arrays = _prefixed_arrays("sampler.", sampler_state) | _prefixed_arrays("extra.", extra)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    arrays["text"], arrays["offsets"] = name_buffers(names.names())
    arrays["tally"] = counter.tally[: counter.nodes]
    arrays["pending"] = np.concatenate(counter.pending or [np.empty((0, 2), np.uint32)])
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def load(path: Path) -> tuple[StreamCounter, NameTable, dict[str, Any]]:
    """Read back the counter, the names and the extra values. The zip's checksums catch damage."""
    with _opened(path) as (header, stored):
        if damaged_member := stored.zip and stored.zip.testzip():
            raise ValueError(f"{damaged_member} fails its checksum")
        counter = _restore_counter(header, stored)
        names = NameTable.restore(stored["text"], stored["offsets"])
        return counter, names, header["extra"] | _arrays_under("extra.", stored)


def load_plain_extra(path: Path) -> dict[str, Any]:
    """Read only the extra values that are no arrays, which is quick for a counter of any size."""
    with _opened(path) as (header, _):
        return header["extra"]


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict[str, Any], np.lib.npyio.NpzFile]]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            header = json.loads(stored["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} was saved by a later furlscope. Upgrade to open it.")
            yield header, stored
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is no checkpoint ({error}).") from None


def _restore_counter(header: dict[str, Any], stored: Mapping[str, Array]) -> StreamCounter:
    sampler_state = header["sampler_state"] | _arrays_under("sampler.", stored)
    tally = stored["tally"]
    pending = stored["pending"]
    return StreamCounter(
        sampler=_SAMPLERS[header["sampler"]](**sampler_state),
        decay=header["decay"],
        bucket_size=header["bucket_size"],
        tally=tally,
        nodes=len(tally),
        pending=[pending] if len(pending) else [],
        pending_rows=len(pending),
    )


def _without_arrays(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if not isinstance(value, np.ndarray)}


def _prefixed_arrays(prefix: str, values: dict[str, Any]) -> dict[str, Array]:
    return {prefix + name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def _arrays_under(prefix: str, stored: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): stored[name] for name in stored if name.startswith(prefix)}
