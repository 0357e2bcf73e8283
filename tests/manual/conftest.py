import pytest

from tests.manual.reader import reader_in


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    return tmp_path_factory.mktemp("recordings")


@pytest.fixture
def reader(recordings, tmp_path):
    with reader_in(tmp_path, recordings) as reader:
        yield reader
