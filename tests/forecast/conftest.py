import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def _no_real_provider(monkeypatch):
    """An address without a scheme is refused before any socket is opened."""
    for provider in ("OPEN_METEO", "SOLCAST", "ENTSOE"):
        monkeypatch.setenv(f"HUBLOOP_{provider}_URL", "unset")
        monkeypatch.delenv(f"HUBLOOP_{provider}_KEY", raising=False)
    monkeypatch.delenv("HUBLOOP_PRICES_FOLDER", raising=False)


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    import sklearn.ensemble  # noqa: F401

    with threadpool_limits(1):
        yield
