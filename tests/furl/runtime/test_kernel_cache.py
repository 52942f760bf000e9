"""A kernel is compiled again when a module that it can reach changes, and only then."""

import os
import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT

SOURCES = {
    "__init__.py": "",
    "page.py": "TITLE = 'a'\n",
    "deep.py": "DEEP = 1\n",
    "whole.py": "ATTRIBUTE = 20\n",
    "inner.py": """
from furl.runtime.jit import inline
from project.deep import DEEP

@inline
def inner(x):
    return x + 300 + DEEP
""",
    "kernels.py": """
from furl.runtime.jit import kernel
from project import whole
from project.inner import inner

@kernel
def total(x):
    return inner(x) + whole.ATTRIBUTE + 4000
""",
}
CALL = """
import project.page
from project.kernels import total
print(total({}), "compiled" if total.stats.cache_misses else "loaded")
"""


def start(folder, script, **environment):
    # Python's own cache would miss an edit that keeps a file's size, within one second.
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script],
        cwd=folder,
        env=ENVIRONMENT | {"NUMBA_CACHE_DIR": ""} | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def run(folder, script=None, **environment):
    return start(folder, script or CALL.format(0), **environment).communicate()[0].strip()


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "project" / name).write_text(source)
    assert run(tmp_path) == "4321 compiled"
    return tmp_path


@pytest.mark.parametrize(
    ("file", "old", "new", "outcome"),
    [
        pytest.param("kernels.py", "4000", "5000", "5321 compiled", id="the kernel"),
        pytest.param("kernels.py", "@kernel", "\n@kernel", "4321 compiled", id="its line number"),
        pytest.param("inner.py", "300", "400", "4421 compiled", id="an inlined function"),
        pytest.param("whole.py", "20", "30", "4331 compiled", id="a module's attribute"),
        pytest.param("deep.py", "1", "2", "4322 compiled", id="a constant two imports away"),
        pytest.param("page.py", "a", "b", "4321 loaded", id="a module out of reach"),
    ],
)
def test_an_edit_leaves_no_stale_kernel_in_use_or_on_disk(project, file, old, new, outcome):
    files = len(list(project.rglob("*")))
    (project / "project" / file).write_text(SOURCES[file].replace(old, new))
    assert run(project) == outcome
    assert len(list(project.rglob("*"))) == files


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"], ids=["index", "code"])
def test_a_damaged_file_is_made_again(project, pattern):
    os.truncate(next(project.rglob(pattern)), 5)
    assert [run(project), run(project)] == ["4321 compiled", "4321 loaded"]


def test_processes_that_compile_at_once_keep_each_others_work(project):
    scripts = CALL.format(0.5), CALL.format(1j)
    for process in [start(project, script) for script in scripts]:
        assert process.communicate()[0].endswith("compiled\n")
    assert [run(project, script) for script in scripts] == ["4321.5 loaded", "(4321+1j) loaded"]


def test_beside_a_read_only_install_it_uses_the_users_cache_or_none(project):
    # Permissions do not stop root, but a file in the place of the folder does.
    blocked = project / "project/__pycache__"
    blocked.rename(project / "moved")
    blocked.touch()
    for home, outcome in ((project / "home", "4321 loaded"), (blocked, "4321 compiled")):
        environment = {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
        assert run(project, **environment) == "4321 compiled"
        assert run(project, **environment) == outcome


def test_loading_needs_no_compiler(project):
    script = CALL.format(0) + "import sys; print('numba.np.linalg' in sys.modules)"
    assert run(project, script) == "4321 loaded\nFalse"


def test_a_host_programs_own_caching_is_left_alone(project):
    (project / "host.py").write_text("import numba\n@numba.njit(cache=True)\ndef one(): return 1\n")
    script = CALL.format(0) + "from host import one; print(one(), len(one.stats.cache_misses))"
    assert [run(project, script)[-3:] for _ in range(2)] == ["1 1", "1 0"]
    assert list(project.glob("__pycache__/host.one-*.nbi"))
