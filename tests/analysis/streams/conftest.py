import pytest

from tests.analysis.streams.mock_cluster import mock_cluster


@pytest.fixture
def cluster():
    with mock_cluster() as cluster:
        yield cluster
