"""The released commits, and a way to run each one's own code."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import ROOT


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    verdict_writer: str  # the function of `calls.py` that suits this release's modules
    features: tuple[str, ...] = ()  # what it offers beyond the first release


# A release adds a line. None is ever taken out.
RELEASES = [
    Release("1.0", "0864bd92e6cee8c8a379b4d85f77f536d2d302d4", "write_verdicts_1_0"),
    Release(
        "1.1",
        "095cd5fd717f29aa4753926737b0ee664e7a0e3a",
        "write_verdicts_1_1",
        ("records", "windows", "rings", "forgetting"),
    ),
    Release(
        "1.2",
        "0d8bc2e848699663bc0b604c8906988a0e2f3d35",
        "write_verdicts_1_2",
        ("records", "windows", "rings", "forgetting", "cases"),
    ),
]


@dataclass(frozen=True)
class Code:
    """A source tree that runs in processes of its own: a release's, or today's."""

    folder: Path

    def start(self, *arguments, **streams):
        """Start Python with this tree ahead of any installed furlscope."""
        return subprocess.Popen(
            [sys.executable, "-P", *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": str(self.folder)},
            **streams,
        )

    def python(self, *arguments, stdin=b""):
        """Run Python to its end, which must be a good one, and return its stdout."""
        pipe = subprocess.PIPE
        with self.start(*arguments, stdin=pipe, stdout=pipe, stderr=pipe) as process:
            stdout, stderr = process.communicate(stdin)
        assert process.returncode == 0, stderr.decode()
        return stdout

    def furlscope(self, *arguments, stdin=b""):
        return self.python("-m", "furlscope", *arguments, stdin=stdin).decode()

    def call(self, function, *arguments):
        """Return what a function of `calls.py` returns under this code."""
        request = pickle.dumps((function, arguments))
        return pickle.loads(self.python(Path(__file__).with_name("calls.py"), stdin=request))


TODAY = Code(ROOT)


def check_out(release, folder):
    """Unpack a release from the git history, or skip the test if that is not at hand."""
    try:
        archive = subprocess.run(
            ["git", "archive", release.commit], cwd=ROOT, capture_output=True, check=False
        )
    except FileNotFoundError:
        pytest.skip("git is not installed, so the releases cannot be taken from its history")
    if archive.returncode:
        pytest.skip(
            f"release {release.version} ({release.commit:.7}) is not in this copy's git history;"
            f" a shallow clone needs git fetch --unshallow. Git says: {archive.stderr.decode()}"
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in files:
            if member.isfile():
                path = folder / member.name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(files.extractfile(member).read())
    code = Code(folder)
    assert code.call("source_trees") == {folder.resolve()}, "other code than the release's ran"
    return code


def cases(table):
    """Pair each release with the names of those of a table's cases that it has the features for."""
    return [
        pytest.param(release, name, id=f"{release.version}-{name}")
        for release in RELEASES
        for name, case in table.items()
        if set(case.needs) <= set(release.features)
    ]
