import pytest


@pytest.fixture
def no_farewell(monkeypatch):
    """A page that closes does not wait for a browser's last request."""
    monkeypatch.setattr("sounder.views.live.page._WATCHED_S", 0)
