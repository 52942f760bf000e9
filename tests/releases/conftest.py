from functools import cache

import pytest

from tests.releases.history import Release, check_out


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker runs all of a release's tests, as each worker compiles its kernels afresh."""
    for item in items:
        release = item.callspec.params.get("release") if hasattr(item, "callspec") else None
        if isinstance(release, Release):
            item.add_marker(pytest.mark.xdist_group(f"release-{release.version}"))


@pytest.fixture(scope="session")
def code_of(tmp_path_factory):
    """Gives a release's code. Each is unpacked once, so that its kernels are compiled once."""

    @cache
    def code_of(release):
        return check_out(release, tmp_path_factory.mktemp(f"release-{release.version}"))

    return code_of
