"""Each way to name a checkpoint. The Hub is a stand-in on loopback."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from huggingface_hub import constants

from pabbo import PabboError
from pabbo.policies.checkpoint import load_policy
from pabbo.policies.locating import find_policy, is_checkpoint
from pabbo.policies.policy_file import read_policy
from tests.hub import serving

FIXTURES = Path(__file__).parents[1] / "fixtures"
POLICY, STATE = FIXTURES / "paper-policy-v1.safetensors", FIXTURES / "run-v1/last.ckpt"
ON_THE_HUB = {
    "/lab/lamps/resolve/main/policy.safetensors": POLICY,
    "/lab/lamps/resolve/v2/old/policy.safetensors": POLICY,
    "/lab/lamps/resolve/main/stopped/last.ckpt": STATE,
}


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    """A finished run's folder."""
    monkeypatch.setenv("PABBO_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run").mkdir()
    shutil.copy(STATE, "run")
    return Path(shutil.copy(POLICY, tmp_path / "run/policy.safetensors"))


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with serving(lambda path: ("c" * 40, ON_THE_HUB.get(path)), tmp_path / "hub", monkeypatch):
        yield


def test_a_finished_run_is_found_by_any_of_its_names_without_torch(run):
    code = """if True:
        import sys
        from pabbo.policies.locating import find_policy
        print(*{find_policy(name) for name in ("run", "run/last.ckpt", "run/policy.safetensors")})
        assert not {"torch", "huggingface_hub"} & set(sys.modules)
    """
    code = f"import sys; sys.path.insert(0, {str(FIXTURES.parents[1])!r})\n{code}"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(run)


def test_a_training_state_stands_for_the_weights_at_its_step(run):
    run.unlink()
    found, state = find_policy("run/last.ckpt"), torch.load(STATE, weights_only=True)
    policy = load_policy(found)
    assert policy.training["step"] == state["global_step"] and find_policy("run") == found
    for name, weight in policy.network.state_dict().items():
        assert torch.equal(weight, state["state_dict"][f"network.{name}"])


def test_a_checkpoint_is_fetched_from_the_hub_and_then_works_offline(hub, monkeypatch):
    for name in ("hf://lab/lamps", Path("hf://lab/lamps"), "hf://lab/lamps/old@v2"):
        assert find_policy(name).read_bytes() == POLICY.read_bytes()
    fetched, local = (
        read_policy(find_policy(x)) for x in ("hf://lab/lamps/stopped/last.ckpt", STATE)
    )
    np.testing.assert_equal(fetched.weights, local.weights)
    with pytest.raises(PabboError, match=r"Cannot download policy\.safetensors of lab/chairs"):
        find_policy("hf://lab/chairs")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert find_policy("hf://lab/lamps").is_file()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("nothing", "no checkpoint file"), (".", "not a training run"), ("hf://lab", "OWNER/REPO")],
)
def test_what_names_no_checkpoint_is_refused(name, cause):
    with pytest.raises(PabboError, match=cause):
        find_policy(name)


def test_checkpoints_are_told_from_strategies_and_code():
    assert all(map(is_checkpoint, ["run", Path("run"), "a.ckpt", "a.safetensors", "hf://a/b"]))
    assert not any(map(is_checkpoint, ["pabbo", "mine.py:Method", "", None, dict]))
