import pytest

from pabbo.training.metrics import MetricsLog
from tests.training.launch import train

PLOT = MetricsLog.plot


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The folder of one whole run of the tiny recipe. Copy it before you change it."""
    out = tmp_path_factory.mktemp("finished") / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MetricsLog, "plot", PLOT)
        assert train(out) == 0
    return out


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """They take longer than the runs."""
    monkeypatch.setattr(MetricsLog, "plot", lambda *_: None)
