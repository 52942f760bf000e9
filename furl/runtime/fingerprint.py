"""Hash everything that a kernel is compiled from, to tell when its cached machine code is stale.

numba copies into a kernel the functions that it calls and the values of the globals that it reads,
from whichever module. So the hash starts at the kernel's bytecode and follows each global that the
bytecode loads. It holds no path, line number, docstring or address: it is the same in every process
and wherever the package is installed, and edits to other code leave it alone.

It does not see an implementation that is registered from elsewhere with ``numba.overload``, or a
module that an intrinsic imports inside its body. No kernel uses either.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from opcode import opmap
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.extending import _Intrinsic

# These are not edited with the project, so their names are enough. numba checks its own version.
_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}
_LITERALS = {type(None), type(...), bool, int, float, complex, str, bytes}
_LOAD_GLOBAL = opmap["LOAD_GLOBAL"]
_EXTENDED_ARG = opmap["EXTENDED_ARG"]


class UnknownValueError(TypeError):
    """A kernel depends on a kind of value whose changes cannot be told."""


def fingerprint(value: Any) -> str:
    """Hash a kernel, or a tuple of numba's argument types, with all that it depends on."""
    description = _Describer().describe(value)
    return hashlib.sha256(repr(description).encode()).hexdigest()


class _Describer:
    """Turns a value into nested tuples and lists of literals, whose ``repr`` is reproducible."""

    def __init__(self) -> None:
        # Each function is described once, and then referred to by number. That ends recursion.
        self._numbers: dict[FunctionType, int] = {}

    def describe(self, value: Any) -> Any:
        # The common kinds come first, since a test for one of numba's classes is slow.
        if type(value) in _LITERALS:
            return value
        if _is_from_library(value):
            return "library", getattr(value, "__module__", None), value.__name__
        if isinstance(value, Enum):
            return self.describe(type(value)), value.name
        if isinstance(value, tuple | list):
            return self.describe(type(value)), [self.describe(item) for item in value]
        if isinstance(value, dict):
            return "dict", [(self.describe(key), self.describe(value[key])) for key in value]
        if isinstance(value, set | frozenset):  # their order differs between processes
            return "set", sorted(repr(self.describe(item)) for item in value)
        if isinstance(value, np.ndarray | np.generic):
            return repr(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, np.dtype):
            return repr(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, Dispatcher):
            return self.describe((value.py_func, value.targetoptions, value.locals))
        if isinstance(value, _Intrinsic):
            return self.describe(value.__wrapped__)
        if isinstance(value, types.Type):
            return self._numba_type(value)
        raise UnknownValueError(f"Cannot tell when a {type(value).__name__} changes.")

    def _function(self, function: FunctionType) -> Any:
        if function in self._numbers:
            return "function", self._numbers[function]
        self._numbers[function] = len(self._numbers)
        codes = list(_with_nested(function.__code__))
        inputs = {
            name: function.__globals__[name]
            for code in codes
            for name in _loaded_globals(code)
            if name in function.__globals__  # the others are builtins
        }
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        inputs |= {f"closure {name}": cell.cell_contents for name, cell in cells}
        attributes = sorted({name for code in codes for name in code.co_names})
        return (
            [self._code(code, function.__doc__) for code in codes],
            self.describe((function.__defaults__, function.__kwdefaults__)),
            [
                (path, self.describe(leaf))
                for name, value in inputs.items()
                for path, leaf in _through_modules(name, value, attributes)
            ],
        )

    def _code(self, code: CodeType, docstring: str | None) -> Any:
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        if constants and constants[0] is docstring:
            constants[0] = None
        return (
            hashlib.sha256(code.co_code).digest(),
            code.co_exceptiontable,
            code.co_argcount,
            code.co_names,
            code.co_varnames,
            [self.describe(value) for value in constants],
        )

    def _class(self, cls: Any) -> Any:
        if issubclass(cls, tuple) and hasattr(cls, "_fields"):
            return cls.__qualname__, cls._fields, self.describe(getattr(cls, "_field_defaults", {}))
        if issubclass(cls, Enum):
            members = {name: member.value for name, member in cls.__members__.items()}
            return cls.__qualname__, self.describe(members)
        if issubclass(cls, BaseException):
            return cls.__module__, cls.__qualname__
        raise UnknownValueError(f"Cannot tell when the class {cls.__name__} changes.")

    def _numba_type(self, numba_type: Any) -> Any:
        """Add what numba's name for a type leaves out, such as a named tuple's order of fields."""
        members = list(numba_type) if isinstance(numba_type, types.BaseTuple) else []
        python_class = getattr(numba_type, "instance_class", None)
        return numba_type.name, self.describe(python_class), self.describe(members)


def _is_from_library(value: Any) -> bool:
    """Tell whether a value is a module, class or function of Python, numpy or the compiler."""
    if isinstance(value, ModuleType):
        module = value.__name__
    elif callable(value) and hasattr(value, "__name__"):
        module = getattr(value, "__module__", None) or type(value).__module__
    else:
        return False
    return module.partition(".")[0] in _LIBRARIES


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _loaded_globals(code: CodeType) -> Iterator[str]:
    """Yield the names of the globals that some code loads. ``dis`` would slow every start."""
    bytecode = code.co_code
    high_bits = 0
    for operation, argument in zip(bytecode[::2], bytecode[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            yield code.co_names[(high_bits | argument) >> 1]  # the lowest bit is a flag
        high_bits = (high_bits | argument) << 8 if operation == _EXTENDED_ARG else 0


def _through_modules(
    path: str, value: Any, attributes: list[str], parents: tuple[ModuleType, ...] = ()
) -> Iterator[tuple[str, Any]]:
    """Yield a value with its dotted path, or for a module, those ``attributes`` that it has."""
    if not isinstance(value, ModuleType) or _is_from_library(value):
        yield path, value
    elif value not in parents:
        members = vars(value)
        for name in attributes:
            if name in members:
                yield from _through_modules(
                    f"{path}.{name}", members[name], attributes, (*parents, value)
                )
