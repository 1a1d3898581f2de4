"""What goes wrong on real clusters, as far as CPU processes can show it."""

import errno
import os
import signal
import socket
from pathlib import Path, PureWindowsPath

import pytest
import torch

from pabbo.cli.train import _resuming, parse
from pabbo.study.journal import _connect, sqlite_uri
from pabbo.tasks.rich import RichPrior, RichPriorConfig
from pabbo.tasks.stream import seeded
from pabbo.training.sampling import categorical
from tests.training.launch import Ranks, Run, read_metrics, train
from tests.training.test_wandb import isolated


def test_true_utilities_keep_their_precision_under_bfloat16():
    tasks = RichPrior(RichPriorConfig(3, 3, pool_share=0)).draw(8, seeded("test"))
    with torch.autocast("cpu", torch.bfloat16):
        mixed = tasks.landscape.utility(tasks.points)
    assert torch.equal(mixed, tasks.landscape.utility(tasks.points))


def break_wandb():
    import wandb

    def fail(*arguments, **keywords):
        raise ConnectionError("no route")

    wandb.Run.log = wandb.Run.log_artifact = fail


def test_an_error_of_wandbs_costs_no_checkpoint(tmp_path):
    environment = isolated(tmp_path) | {"WANDB_MODE": "offline"}
    run = Run(tmp_path / "run", "--wandb", prepare=break_wandb, pause_at=4, **environment)
    status, output = run.stop(signal.SIGTERM)
    assert status == 143 and output.count("could not log the metrics") == 1, output
    saved = torch.load(run.out / "last.ckpt", weights_only=True)["global_step"]
    assert saved == read_metrics(run.out)[-1]["step"] >= 4


def check_account():
    from pabbo.tracking import check_account

    check_account()
    os._exit(7)


def test_a_key_for_a_server_with_a_port_is_found(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        host = f"127.0.0.1:{server.getsockname()[1]}"
        (tmp_path / "netrc").write_text(f"machine {host}\n  login user\n  password {'k' * 40}\n")
        online = {"WANDB_MODE": "online", "WANDB_BASE_URL": f"http://{host}"}
        run = Run(tmp_path / "run", prepare=check_account, **isolated(tmp_path) | online)
        status, output = run.wait()
    assert status == 7, output


def fill_the_disk():
    write = Path.write_bytes

    def fail_after_step_0(path, content):
        if path.name.endswith("last.ckpt") and path.with_name("last.ckpt").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    Path.write_bytes = fail_after_step_0


def test_a_full_disk_on_rank_0_ends_all_ranks_and_leaves_the_checkpoint(tmp_path):
    status, output = Ranks(tmp_path / "run", prepare=fill_the_disk).wait()
    assert status == 2 and "No space left" in output and "Traceback" not in output, output
    assert torch.load(tmp_path / "run/last.ckpt", weights_only=True)["global_step"] == 0


def test_metrics_that_a_spreadsheet_holds_open_end_the_run_clearly(tmp_path, monkeypatch, capsys):
    plain = Path.open

    def locked(path, mode="r", **keywords):
        if mode == "a" and path.read_text().count("\n") > 4:
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain(path, mode, **keywords)

    with monkeypatch.context() as spreadsheet:
        spreadsheet.setattr(Path, "open", locked)
        assert train(tmp_path) == 2
    assert "Close any program that holds it open" in capsys.readouterr().err
    assert train(tmp_path, "--resume") == 0 and len(read_metrics(tmp_path)) == 11


def test_a_killed_rank_ends_the_run_with_a_checkpoint_that_resumes(tmp_path):
    if not Path("/proc/self/task").is_dir():
        pytest.skip("finds the other rank through /proc")
    flags = ["--steps", 2000, "--checkpoint_every", 2]
    run = Run(tmp_path / "run", *flags, "--devices", 2, "--accelerator", "cpu", pause_at=5)
    try:
        run.reach_pause()
        pid = run.process.pid
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            os.kill(int(child), signal.SIGKILL)
        run.go_on()
        run.process.join(60)
        assert run.process.exitcode not in (None, 0)
    finally:
        run.kill()
    steps = torch.load(run.out / "last.ckpt", weights_only=True)["global_step"] + 2
    status, output = Ranks(run.out, *flags, "--steps", steps, "--resume").wait()
    assert status == 0 and read_metrics(run.out)[-1]["step"] == steps, output


def test_an_error_in_a_loaders_worker_ends_the_process(tmp_path):
    (source := tmp_path / "source.py").write_text(
        "import torch\nfrom pabbo.tasks.gp_prior import GPPrior, GPPriorConfig\n"
        "class Source:\n  def draw(self, *arguments):\n"
        "    assert torch.utils.data.get_worker_info() is None, 'no licence'\n"
        "    return GPPrior(GPPriorConfig(2, points=32)).draw(*arguments)\n"
    )
    run = Run(tmp_path / "run", "--tasks.prior", f"{source}:Source", "--workers", 1)
    status, output = run.wait()
    assert status == 1 and "no licence" in output


def test_the_command_that_resumes_is_quoted_for_windows(monkeypatch):
    config = parse(["--config", "tiny"])[0]
    monkeypatch.setattr("sys.platform", "win32")
    assert _resuming(config, r"C:\my runs") == r'pabbo train --out "C:\my runs" --resume'


def test_a_draw_does_not_fail_on_a_diverged_network():
    chances = torch.tensor([[0.1, 0.9]]).expand(4000, 2)
    assert categorical(chances, seeded("test")).float().mean() == pytest.approx(0.9, abs=0.02)
    assert categorical(chances * torch.nan, seeded("test")).shape == (4000, 1)


def test_gpus_on_which_cuda_cannot_start_are_not_used(tmp_path, monkeypatch, capsys):
    def no_kernel():
        raise RuntimeError("CUDA error: no kernel image is available")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "_lazy_init", no_kernel)
    assert train(tmp_path / "cuda", "--accelerator", "cuda") == 2
    assert "CUDA cannot start" in capsys.readouterr().err
    assert train(tmp_path / "auto", "--steps", 1) == 0
    assert "Training on the CPU" in capsys.readouterr().err


def test_a_fine_tuning_that_does_harm_says_so(tmp_path, capsys):
    flags = [
        "--config",
        "finetune",
        "--steps",
        3,
        "--optimizer.rate",
        0.2,
        "--optimizer.average",
        0,
    ]
    flags += ["--tasks.batch", 2, "--rollout.duels", 7, "--validation.batches", 2]
    assert train(tmp_path / "run", *flags, "--validation.duels", 8) == 0
    assert "made validation worse" in capsys.readouterr().err


def test_a_study_is_flushed_in_full_and_opens_on_a_windows_share(tmp_path):
    with _connect(tmp_path / "s.db", "make", create=True) as database:
        assert database.execute("PRAGMA fullfsync").fetchone() == (1,)
    assert sqlite_uri(PureWindowsPath(r"\\server\share\a b.db")) == "file:////server/share/a%20b.db"
