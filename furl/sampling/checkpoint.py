"""A counter and its node names in one file: a zip of numpy arrays and a JSON header. No pickle."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from furl.edges.names import NameTable, name_buffers
from furl.errors import InputError
from furl.runtime.safe_writing import replacing
from furl.sampling.counter import StreamCounter
from furl.sampling.samplers import CoinFlips, MinHash, Reservoir

FORMAT_VERSION = 1
_SAMPLERS = {"reservoir": Reservoir, "min-hash": MinHash, "coin-flips": CoinFlips}


def save(path: Path, counter: StreamCounter, names: NameTable, extra: dict[str, Any]) -> None:
    """Store them atomically, with ``extra`` for whatever must stay in step with them."""
    sampler = {
        field.name: getattr(counter.sampler, field.name) for field in fields(counter.sampler)
    }
    arrays = {f"sampler.{k}": v for k, v in sampler.items() if isinstance(v, np.ndarray)}
    header = {
        "format_version": FORMAT_VERSION,
        "sampler": next(k for k, kind in _SAMPLERS.items() if isinstance(counter.sampler, kind)),
        "sampler_state": {k: v for k, v in sampler.items() if not isinstance(v, np.ndarray)},
        "decay": counter.decay,
        "bucket_size": counter.bucket_size,
        "extra": {k: v for k, v in extra.items() if not isinstance(v, np.ndarray)},
    }
    arrays |= {f"extra.{k}": v for k, v in extra.items() if isinstance(v, np.ndarray)}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    arrays["text"], arrays["offsets"] = name_buffers(names.names())
    arrays["tally"] = counter.tally[: counter.nodes]
    arrays["pending"] = np.concatenate(counter.pending or [np.empty((0, 2), np.uint32)])
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def load(path: Path) -> tuple[StreamCounter, NameTable, dict[str, Any]]:
    """Read back what ``save`` stored. The zip's checksums catch damage."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            if stored.zip and (member := stored.zip.testzip()):
                raise ValueError(f"{member} fails its checksum")
            header = json.loads(stored["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} was saved by a later furlscope. Upgrade to open it.")
            state = {
                k.removeprefix("sampler."): stored[k] for k in stored if k.startswith("sampler.")
            }
            sampler = _SAMPLERS[header["sampler"]](**header["sampler_state"], **state)
            tally, pending = stored["tally"], stored["pending"]
            names = NameTable.restore(stored["text"], stored["offsets"])
            counter = StreamCounter(
                sampler, header["decay"], header["bucket_size"], tally, len(tally)
            )
            counter.pending, counter.pending_rows = [pending] if len(pending) else [], len(pending)
            extra = {k.removeprefix("extra."): stored[k] for k in stored if k.startswith("extra.")}
            return counter, names, header["extra"] | extra
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"{path} is damaged, or is no checkpoint ({error}).") from None
