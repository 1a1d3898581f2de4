import json
from pathlib import Path

import pytest
import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file

from pabbo.errors import PabboError
from pabbo.policies.checkpoint import (
    SavedPolicy,
    build_network,
    load_policy,
    save_policy,
)

FIXTURE = Path(__file__).parents[1] / "fixtures/paper-policy-v1.safetensors"


@pytest.mark.parametrize("architecture", ["paper", "universal", "compass"])
def test_a_policy_describes_itself_and_loads_without_random_draws(tmp_path, architecture):
    network, before = build_network(architecture, {"width": 32}, seed=3), torch.get_rng_state()
    save_policy(tmp_path / "policy", SavedPolicy(network, architecture, (2, 5), {"step": 7}))
    loaded = load_policy(tmp_path / "policy")
    assert loaded[1:] == (architecture, (2, 5), {"step": 7})
    assert loaded.network.config == network.config
    torch.testing.assert_close(loaded.network.state_dict(), network.state_dict(), rtol=0, atol=0)
    assert torch.equal(torch.get_rng_state(), before)


def test_weights_that_were_overwritten_are_noticed(tmp_path):
    save_policy(tmp_path / "policy", load_policy(FIXTURE))
    whole = (tmp_path / "policy").read_bytes()
    (tmp_path / "policy").write_bytes(whole[:-40] + bytes(40))
    with pytest.raises(PabboError, match="checksum"):
        load_policy(tmp_path / "policy")


def test_a_large_table_in_the_description_stays_out_of_the_header(tmp_path):
    policy = load_policy(FIXTURE)._replace(training={"items": ["Łódź"] * 100_000})
    save_policy(tmp_path / "policy", policy)
    assert load_policy(tmp_path / "policy").training == policy.training
    with safe_open(tmp_path / "policy", "pt") as file:
        assert len(file.metadata()["pabbo"]) < 200


def test_a_policy_of_format_1_opens():
    policy = load_policy(FIXTURE)
    assert (policy.architecture, policy.dimensions) == ("paper", (2, 2))
    assert policy.training["recipe"]["steps"] == 10


@pytest.mark.parametrize("size", [0, 5, 500, -1])
def test_a_truncated_file_is_refused(tmp_path, size):
    (tmp_path / "policy").write_bytes(FIXTURE.read_bytes()[:size])
    with pytest.raises(PabboError, match="truncated"):
        load_policy(tmp_path / "policy")


@pytest.mark.parametrize(
    ("change", "scale", "cause"),
    [
        ({"format": 3}, 1, "newer pabbo"),
        ({"network": {"width": 32}}, 1, "does not fit"),
        ({"dimensions": None}, 1, "not a pabbo policy"),
        ({}, torch.nan, "non-finite"),
    ],
)
def test_a_file_that_is_not_a_usable_policy_is_refused(tmp_path, change, scale, cause):
    with safe_open(FIXTURE, "pt") as file:
        description = json.loads(file.metadata()["pabbo"]) | change
    weights = {name: scale * value for name, value in load_file(FIXTURE).items()}
    save_file(weights, tmp_path / "policy", {"pabbo": json.dumps(description)})
    with pytest.raises(PabboError, match=cause):
        load_policy(tmp_path / "policy")
