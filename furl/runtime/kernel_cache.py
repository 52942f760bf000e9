"""numba's disk cache, in a folder that is named by a hash of a kernel's sources."""

import hashlib
import logging
import re
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core import caching

_IMPORT = re.compile(rb"\nfrom ([\w.]+) import ")


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """What ``cache=True`` gives a function, but quick to load from and never stale.

    numba copies into a kernel the functions and constants that it takes from other modules, yet
    watches only the kernel's own file for changes.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._module = function.__module__
        digest = _hash_of_sources(self._module)
        self._folder = Path(self.cache_path, f"{self._module}-{digest}")
        self._cache_file = caching.IndexDataCacheFile(self._folder, self._impl.filename_base, "")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel, or None to have numba compile it and then save it."""
        # The stock method first imports numba's whole compiler and SciPy. Kernels that do not
        # allocate need neither.
        try:
            if compiled := self._load_overload(sig, target_context):
                return compiled
        except Exception:  # a file that was cut short raises anything
            shutil.rmtree(self._folder, ignore_errors=True)
        logging.getLogger("furl.compiling").info("Compiling %s", self._name)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a compiled kernel if the disk allows, and delete those of other sources."""
        from filelock import FileLock

        # Two processes that saved a kernel for different types at once would pick one file name.
        with suppress(OSError), FileLock(Path(self.cache_path, "kernels.lock")):
            for folder in set(self._folder.parent.glob(f"{self._module}-*")) - {self._folder}:
                shutil.rmtree(folder, ignore_errors=True)
            self._folder.mkdir(exist_ok=True)
            super().save_overload(sig, data)


@cache
def _hash_of_sources(module: str) -> str:
    """Hash a module, and those of ``furl`` and its own package that it imports at any remove."""
    packages = "furl", module.partition(".")[0]
    reached = [module]
    for name in reached:  # which grows
        imported = _read(name)[1].difference(reached)
        reached += sorted(each for each in imported if each.partition(".")[0] in packages)
    return hashlib.sha256(b"".join(_read(name)[0] for name in reached)).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[bytes, set[str]]:
    """Give the hash of a loaded module's source, and the modules that it imports at its top."""
    members = vars(sys.modules[module])
    source = b"\n" + Path(members["__file__"]).read_bytes()
    whole_modules = {each.__name__ for each in members.values() if isinstance(each, ModuleType)}
    # A package's members are whichever of its modules this process happens to have loaded.
    imported = set() if "__path__" in members else whole_modules
    imported |= {name.decode() for name in _IMPORT.findall(source)}
    return hashlib.sha256(source).digest(), imported
