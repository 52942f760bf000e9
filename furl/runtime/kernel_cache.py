"""numba's disk cache, made quick to load from, and keyed by all that a kernel is compiled from."""

import copy
import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching

from furl.runtime.fingerprint import UnknownValueError, fingerprint


class _ReadOnlyLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """The last resort, where no folder is writable: what was compiled before can still be read."""

    def ensure_cache_path(self) -> None:
        pass


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Chooses the folder and the name of a kernel's files."""

    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _ReadOnlyLocator)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        # numba adds the line number, so that an edit above a kernel would lose its files.
        name = fullname.replace("<", "").replace(">", "")  # Windows forbids these
        return f"{name}.{sys.implementation.cache_tag}{abiflags}"


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """One kernel's machine code on disk, for each list of argument types that it has met.

    numba stamps the cache with the kernel's source file, which misses changes in other files and
    discards it for unrelated ones. Here the stamp is the kernel's ``fingerprint``.
    """

    _impl_class = _Storage

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel, or None to have numba compile it and then save it."""
        # The stock method first imports numba's whole compiler and SciPy, which costs 0.3 s and
        # 60 MB. Kernels that do not allocate need neither.
        try:
            # Not taken at import, when some of the kernel's globals do not exist yet.
            self._cache_file._source_stamp = fingerprint(self._dispatcher)
            key = self._index_key(sig, target_context.codegen())
        except UnknownValueError:
            self.disable()  # to compile in every process is slow, but stale code would be wrong
        else:
            for file in (self._cache_file, self._file_beside_source()):
                try:
                    if stored := file.load(key):
                        return self._impl.rebuild(target_context, stored)
                except Exception:  # a file that was cut short, or is of older code, raises anything
                    with suppress(OSError):
                        Path(file._index_path).unlink()
        logging.getLogger("furl.compiling").info("Compiling %s", self._name)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a compiled kernel, if the disk allows."""
        from filelock import FileLock

        # Two processes that saved a kernel for different types at once would pick one file name.
        # A full disk only means compiling again next time.
        with suppress(OSError), FileLock(Path(self.cache_path, "kernels.lock")):
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), fingerprint(sig)

    def _file_beside_source(self) -> Any:
        """Return the install's own cache, which numba ignores if it cannot write there."""
        file = copy.copy(self._cache_file)
        file._cache_path = Path(self._py_func.__code__.co_filename).with_name("__pycache__")
        file._index_path = file._cache_path / file._index_name
        return file
