"""The real wandb client, offline."""

import os
import signal
import socket
from functools import partial

import torch
import yaml

from tests.training.launch import ROOT, Run, read_metrics


def isolated(folder):
    """No key or setting of the machine's owner, and nothing written outside `folder`."""
    names = ("HOME", "WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR")
    nothing = {"WANDB_API_KEY": "", "NETRC": str(folder / "netrc")}
    return dict.fromkeys(names, str(folder)) | nothing


def test_a_resumed_offline_run_overwrites_nothing_and_its_folder_holds_everything(tmp_path):
    out, flags = tmp_path / "run", ["--wandb", "--steps", 20, "--validation.every", 20]
    environment = isolated(tmp_path) | {"WANDB_MODE": "offline"}
    status, output = Run(out, *flags, pause_at=2, **environment).stop(signal.SIGTERM)
    assert status == 143, output
    status, output = Run(out, *flags, "--resume", **environment).wait()
    assert status == 0, output

    run_id = torch.load(out / "last.ckpt", weights_only=True)["pabbo"]["run_id"]
    logs = sorted(out.glob("wandb/offline-run-*/*.wandb"))
    assert len({log.name for log in logs}) == 2
    assert all(run_id.encode() in log.read_bytes() for log in logs)
    (last,) = (log for log in logs if b"step-20" in log.read_bytes())
    records, copies = last.read_bytes(), list(last.parent.glob("artifacts/staging/*"))
    assert (out / "policy.safetensors").read_bytes() in [copy.read_bytes() for copy in copies]
    assert any(bytes(copy) in records for copy in copies)
    assert not list(tmp_path.glob("artifacts/staging/*"))
    for expected in ("warm_up_rate", "policy_loss", "policy.safetensors", "last.ckpt", "step-20"):
        assert expected.encode() in records
    (table,) = last.parent.glob("files/media/table/validation*.json")
    assert "recommended_regret" in table.read_text()
    assert list(last.parent.glob("files/media/images/curves*.png"))


def test_the_sweep_logs_to_each_trials_run_before_and_after_training(tmp_path):
    environment = isolated(tmp_path) | {"WANDB_MODE": "offline"}
    run = Run(
        tmp_path / "run",
        script=ROOT / "examples/sweep.py",
        prepare=partial(os.chdir, tmp_path),
        **environment,
    )
    status, output = run.wait()
    assert status == 0 and "could not" not in output, output
    rates = set()
    for log in tmp_path.glob("wandb/offline-run-*/*.wandb"):
        out, records = tmp_path / "runs/sweep" / log.stem.removeprefix("run-"), log.read_bytes()
        places = [
            records.index(name) for name in (b"effective_batch", b"policy_loss", b"kilobytes")
        ]
        assert places == sorted(places) and len(read_metrics(out)) == 11
        rates.add(yaml.safe_load((out / "config.yaml").read_text())["optimizer"]["rate"])
    assert len(rates) == 2


def test_without_an_account_the_flag_is_refused_at_once(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        environment = isolated(tmp_path) | {"WANDB_MODE": "online", "WANDB_BASE_URL": address}
        status, output = Run(tmp_path / "run", "--wandb", **environment).wait()
    assert status == 2 and "WANDB_MODE=offline" in output
    assert not (tmp_path / "run").exists()
