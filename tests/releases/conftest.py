from functools import cache

import pytest

from tests.releases.history import check_out


@pytest.fixture(scope="session")
def code_of(tmp_path_factory):
    """Gives a release's code. Each is unpacked once, so that its kernels are compiled once."""

    @cache
    def code_of(release):
        return check_out(release, tmp_path_factory.mktemp(f"release-{release.version}"))

    return code_of
