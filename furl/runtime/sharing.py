"""Read a file without locking out the program that writes it."""

import ctypes
import os
import sys
from pathlib import Path
from typing import IO

# Arguments of Windows' CreateFileW.
_GENERIC_READ = 0x80000000
_OPEN_EXISTING = 3
_SHARE_READ = 1
_SHARE_WRITE = 2
_SHARE_DELETE = 4


def open_shared(path: Path) -> IO[bytes]:
    """Open a file for unbuffered reading, while others may write, rename and delete it.

    On Windows that has to be asked for, and Python's ``open`` does not.
    """
    if sys.platform == "win32":
        import msvcrt
        from ctypes.wintypes import DWORD, HANDLE

        create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create.restype = HANDLE
        shares = _SHARE_READ | _SHARE_WRITE | _SHARE_DELETE
        handle = create(str(path), DWORD(_GENERIC_READ), shares, None, _OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb", buffering=0)
    return path.open("rb", buffering=0)
