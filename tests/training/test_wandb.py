"""The real wandb client, offline."""

import signal
import socket

import torch

from tests.training.launch import Run


def isolated(folder):
    """No key or setting of the machine's owner, and nothing written outside `folder`."""
    names = ("HOME", "WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR")
    nothing = {"WANDB_API_KEY": "", "NETRC": str(folder / "netrc")}
    return dict.fromkeys(names, str(folder)) | nothing


def test_a_resumed_run_keeps_its_id_and_logs_everything(tmp_path):
    out, flags = tmp_path / "run", ["--wandb", "--steps", 30, "--validation.every", 30]
    environment = isolated(tmp_path) | {"WANDB_MODE": "offline"}
    status, output = Run(out, *flags, **environment).stop(2, signal.SIGTERM)
    assert status == 143, output
    status, output = Run(out, *flags, "--resume", **environment).wait()
    assert status == 0, output

    run_id = torch.load(out / "last.ckpt", weights_only=True)["pabbo"]["run_id"]
    logs = sorted(out.glob("wandb/offline-run-*/*.wandb"))
    assert [log.name for log in logs] == [f"run-{run_id}.wandb"] * 2
    records = logs[1].read_bytes()
    for expected in ("warm_up_rate", "policy_loss", "policy.safetensors", "last.ckpt", "step-30"):
        assert expected.encode() in records
    (table,) = logs[1].parent.glob("files/media/table/validation*.json")
    assert "recommended_regret" in table.read_text()
    assert list(logs[1].parent.glob("files/media/images/curves*.png"))


def test_without_an_account_the_flag_is_refused_at_once(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        environment = isolated(tmp_path) | {"WANDB_MODE": "online", "WANDB_BASE_URL": address}
        status, output = Run(tmp_path / "run", "--wandb", **environment).wait()
    assert status == 2 and "WANDB_MODE=offline" in output
    assert not (tmp_path / "run").exists()
