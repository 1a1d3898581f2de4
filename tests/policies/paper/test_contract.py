"""The strategies' contract suite, on a paper network of each dimension that it uses."""

import pytest

from pabbo.policies.checkpoint import build_network
from pabbo.policies.paper.inference import PaperPolicy
from tests.study.test_contract import *  # noqa: F403

pytestmark = pytest.mark.parametrize("method", ["pabbo"])


@pytest.fixture(autouse=True)
def paper_policy(monkeypatch):
    def load(setting):
        sizes = {"dimensions": setting.domain.dimensions, "layers": 2}
        return PaperPolicy(build_network("paper", sizes), setting)

    monkeypatch.setattr("pabbo.policies.loading.load_strategy", load)
