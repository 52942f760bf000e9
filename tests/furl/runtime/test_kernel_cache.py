"""A kernel is compiled again when what it is compiled from changes, and only then."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT, ROOT

SOURCES = {
    "constants.py": """
import numpy as np
IMPORTED = 10
ATTRIBUTE = 20
DEEP = np.uint8(3)
TABLE = np.array([1, 2])
UNUSED = 0
""",
    "inner.py": """
from typing import NamedTuple
from numba import types
from numba.extending import intrinsic
from constants import DEEP
from furl.runtime.jit import inline, kernel

class Given(NamedTuple):
    left: int
    right: int

class Made(NamedTuple):
    first: int
    second: int

@inline
def innermost(x):
    return x + 100

@inline
def scaled(x, times=2):
    return x * times + DEEP

@kernel
def called(x):
    return x + 200

def amount():
    return 300

@intrinsic
def instruction(_, x):
    def generate(context, builder, signature, arguments):
        return builder.add(arguments[0], arguments[0].type(amount()))
    return types.int64(x), generate
""",
    "middle.py": """
from furl.runtime.jit import inline
from inner import innermost

@inline
def between(x):
    return innermost(x)
""",
    "kernels.py": """
import constants
import inner
from constants import IMPORTED, TABLE
from furl.runtime.jit import kernel
from inner import Made, called, instruction
from middle import between

@kernel
def imported_constant(x):
    "Adds."
    return x + IMPORTED

@kernel
def module_attribute(x):
    return x + constants.ATTRIBUTE

@kernel
def array_constant(x):
    return TABLE[x]

@kernel
def two_levels_down(x):
    return between(x)

@kernel
def inlined_constant(x):
    return inner.scaled(x)

@kernel
def calls_kernel(x):
    return called(x)

@kernel
def calls_intrinsic(x):
    return instruction(x)

@kernel
def makes_tuple(x):
    return Made(x, 5).first

@kernel
def takes_tuple(nested):
    return nested[0].left

@kernel
def recursive(x):
    return 7 if x < 1 else recursive(x - 1)
""",
}
CALL_ALL = """
import json, inner, kernels
results, compiled = {}, []
for name, kernel in vars(kernels).items():
    if hasattr(kernel, "stats") and kernel.__module__ == "kernels":
        results[name] = int(kernel((inner.Given(1, 2), 0) if name == "takes_tuple" else 1))
        if kernel.stats.cache_misses:
            compiled.append(name)
print(json.dumps([results, compiled]))
"""
RESULTS = {
    "imported_constant": 11,
    "module_attribute": 21,
    "array_constant": 2,
    "two_levels_down": 101,
    "inlined_constant": 5,
    "calls_kernel": 201,
    "calls_intrinsic": 301,
    "makes_tuple": 1,
    "takes_tuple": 1,
    "recursive": 7,
}


def run(script, folder, *arguments, **environment):
    # Python's own cache would miss an edit that keeps a file's size, within one second.
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", script, *arguments],
        cwd=folder,
        env=ENVIRONMENT | {"NUMBA_CACHE_DIR": ""} | environment,
    )
    return json.loads(output)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def compiled_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    for name, source in SOURCES.items():
        (folder / name).write_text(source)
    assert run(CALL_ALL, folder) == [RESULTS, list(RESULTS)]
    return folder


@pytest.fixture
def project(compiled_once, tmp_path):
    """The modules and their cache, at another path."""
    return shutil.copytree(compiled_once, tmp_path / "copy")


@pytest.mark.parametrize(
    ("file", "old", "new", "kernel", "result"),
    [
        ("constants.py", "IMPORTED = 10", "IMPORTED = 11", "imported_constant", 12),
        ("constants.py", "ATTRIBUTE = 20", "ATTRIBUTE = 21", "module_attribute", 22),
        ("constants.py", "[1, 2]", "[1, 3]", "array_constant", 3),
        ("constants.py", "uint8(3)", "uint8(4)", "inlined_constant", 6),
        ("inner.py", "times=2", "times=3", "inlined_constant", 6),
        ("inner.py", "x + 100", "x - 100", "two_levels_down", -99),
        ("inner.py", "x + 200", "x + 201", "calls_kernel", 202),
        ("inner.py", "builder.add", "builder.sub", "calls_intrinsic", -299),
        ("inner.py", "return 300", "return 301", "calls_intrinsic", 302),
        ("inner.py", "first: int\n    second", "second: int\n    first", "makes_tuple", 5),
        ("inner.py", "left: int\n    right", "right: int\n    left", "takes_tuple", 2),
        ("kernels.py", "return 7", "return 8", "recursive", 8),
    ],
)
def test_an_edit_recompiles_the_one_kernel_that_it_reaches(project, file, old, new, kernel, result):
    edit(project / file, old, new)
    assert run(CALL_ALL, project) == [RESULTS | {kernel: result}, [kernel]]


def test_unrelated_edits_recompile_nothing(project):
    edit(project / "constants.py", "UNUSED = 0", "UNUSED = 1")
    edit(project / "inner.py", "@inline", "# A comment.\n@inline")
    edit(project / "kernels.py", "import inner\n", "import inner\n\ndef new():\n    pass\n")
    edit(project / "kernels.py", "Adds.", "Adds a constant.")
    assert run(CALL_ALL, project) == [RESULTS, []]


def test_new_code_takes_the_place_of_the_old_on_disk(project):
    files = set(project.rglob("*"))
    edit(project / "constants.py", "IMPORTED = 10", "IMPORTED = 11")
    run(CALL_ALL, project)
    assert run(CALL_ALL, project) == [RESULTS | {"imported_constant": 12}, []]
    assert set(project.rglob("*")) == files


def test_a_kernel_whose_changes_cannot_be_told_is_not_cached(project):
    edit(project / "inner.py", "def amount():", "class Box:\n    size = 300\n\ndef amount():")
    edit(project / "inner.py", "return 300", "return Box.size")
    run(CALL_ALL, project)
    edit(project / "inner.py", "size = 300", "size = 301")
    assert run(CALL_ALL, project) == [RESULTS | {"calls_intrinsic": 302}, ["calls_intrinsic"]]


FINGERPRINT_ALL = """
import importlib, json, sys
from furl.runtime.fingerprint import fingerprint
print(json.dumps({
    f"{module}.{name}": fingerprint(value)
    for module in sys.argv[1:]
    for name, value in vars(importlib.import_module(module)).items()
    if hasattr(value, "py_func")
}))
"""


def test_every_real_kernel_has_one_key_in_any_process_and_at_any_path(tmp_path):
    modules = []
    for package in ("furl", "analysis"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignore)
        for path in (ROOT / package).rglob("*.py"):
            if "@kernel" in path.read_text():
                modules.append(".".join(path.relative_to(ROOT).with_suffix("").parts))
    here = run(FINGERPRINT_ALL, ROOT, *modules, PYTHONHASHSEED="1")
    installed = run(FINGERPRINT_ALL, tmp_path, *modules[::-1], PYTHONHASHSEED="2", PYTHONPATH="")
    assert len(here) > 100
    assert here == installed
