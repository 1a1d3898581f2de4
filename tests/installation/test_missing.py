"""pabbo in a Python that can see only the libraries of `pabbo-core`, and of chosen extras."""

import os
import pickle
import shlex
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from textwrap import dedent

import pytest
from packaging.requirements import Requirement
from PIL import Image

from pabbo import installation
from pabbo.cli import main
from pabbo.installation import CORE, EXTRAS, MissingExtra

ROOT = Path(__file__).parents[2]
START = """
import pabbo
from pabbo.cli import main
from pathlib import Path

space = {"x": pabbo.Float(0, 1), "y": pabbo.Float(0, 1)}

def answered(**settings):
    study = pabbo.Study(space, **settings)
    for duel in (study.ask() for _ in range(3)):
        study.tell(duel, "a" if duel.a["x"] > duel.b["x"] else "b")
    return study
"""
CALLS = {
    "pabbo.serve(answered())": "web",
    "pabbo.train('tiny', out='run')": "train",
    "import pabbo.extend": "train",
    "answered(strategy='qeubo')": "train",
    "answered(strategy='tree')": "train",
    "answered(strategy='pabbo-1')": "train",
    f"answered(checkpoint={str(ROOT / 'checkpoints/paper-2d.safetensors')!r})": "train",
    "pabbo.OutcomeStudy(space, ['cost'])": "train",
    "pabbo.ExpertSearch(space)": "train",
    "answered().explain().figure()": "plots",
    "pabbo.Items.from_folder('photos')": "pictures",
    "pabbo.Items([{'text': 'one'}, {'text': 'two'}], 'text', embed='text')": "embed",
    "import pabbo.integration.optuna": "optuna",
}
COMMANDS = {"serve": "web"} | dict.fromkeys(["train", "bank", "evaluate", "answers"], "train")


def link(requirements, site):
    """Link these libraries into `site`, and all that they require."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            library = distribution(requirement.name)
            for name in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
                if not (site / name).exists():
                    (site / name).symlink_to(library.locate_file(name))
            link(library.requires or (), site)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "photos").mkdir()
    for colour in ("red", "blue"):
        Image.new("RGB", (8, 8), colour).save(tmp_path / f"photos/{colour}.png")

    def run(code, requirements=(), answers=""):
        (site := tmp_path / "site").mkdir()
        link([*CORE, *requirements], site)
        done = subprocess.run(
            [sys.executable, "-S", "-c", START + dedent(code)],
            env=os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{site}", "PATH": ""},
            cwd=tmp_path,
            input=answers,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def command_for(extra):
    return [sys.executable, "-m", "pip", "install", *EXTRAS[extra].requirements]


def test_the_core_runs_studies_and_reads_and_writes_their_files(run):
    code = """
    study = answered(path="study.db", constraints=["x + y <= 1"])
    assert study.ranking() and study.explain().rules and study.ask_gallery(3)
    study.export_csv("history.xlsx")
    again = pabbo.Study(space)
    again.import_csv("history.xlsx")
    assert len(again.history) == 3
    for strategy in ("random", "gp-bank", "ideal-point", "evolution"):
        answered(strategy=strategy).best()
    import pabbo.policies.specialist.inference, pabbo.policies.specialist.fitting.migration
    pabbo.TaskPrior(space, lambda rng: lambda options: options["x"])
    Path("cakes.csv").write_text("name,weight\\nplum,1 kg\\nlemon,500 g\\napple,750 g\\n")
    assert main(["ask", "cakes.db", "--items", "cakes.csv", "--id", "name"]) == 0
    assert main(["show", "study.db", "--no-plots"]) == 0
    """
    printed = run(code, answers="a\nb\n").stdout
    assert "Answers saved: 2" in printed
    assert "What the answers favour" in printed


def test_the_web_extra_holds_all_that_the_page_imports(run):
    code = """
    from importlib import import_module
    import pabbo.cli.serve
    for file in Path(pabbo.web.__file__).parent.glob("*.py"):
        import_module(f"pabbo.web.{file.stem}")
    print(len(pabbo.Items.from_folder("photos")))
    """
    assert run(code, EXTRAS["web"].requirements).stdout == "2\n"


def test_a_call_that_needs_an_extra_names_the_command_that_installs_it(run):
    code = f"""
    for call in {list(CALLS)!r}:
        try:
            exec(call)
        except pabbo.PabboError as error:
            print(str(error).splitlines()[-1])
        else:
            print("nothing missing")
    """
    commands = dict(zip(CALLS, map(shlex.split, run(code).stdout.splitlines()), strict=True))
    assert commands == {call: command_for(extra) for call, extra in CALLS.items()}


def test_a_command_that_needs_an_extra_prints_one_message_and_makes_no_file(run, tmp_path):
    done = run(f"assert {{main([name, 'study.db']) for name in {list(COMMANDS)}}} == {{2}}")
    lines = done.stderr.splitlines()
    for (name, extra), cause, command in zip(
        COMMANDS.items(), lines[::2], lines[1::2], strict=True
    ):
        assert cause.startswith(f"pabbo {name}: ")
        assert f"`{extra}`" in cause
        assert shlex.split(command) == command_for(extra)
    assert not (tmp_path / "study.db").exists()


def test_a_phone_photograph_is_not_called_damaged_for_want_of_its_reader(run):
    code = """
    Path("photos/phone.heic").write_bytes(b"\\0\\0\\0\\x18ftypheic")
    try:
        pabbo.Items.from_folder("photos")
    except pabbo.PabboError as error:
        print(error)
    """
    assert "needs pillow_heif" in run(code, ["pillow"]).stdout


def test_the_import_system_is_left_alone(run):
    code = """
    import sys
    answered().best()
    print([finder for finder in sys.meta_path if "pabbo" in repr(finder)])
    """
    assert run(code).stdout == "[]\n"


def test_a_library_of_no_extra_fails_as_it_always_does():
    with pytest.raises(ModuleNotFoundError, match="No module named"), installation.needs_extra():
        import a_library_of_the_users  # noqa: F401


def test_the_error_is_also_an_import_error_and_crosses_between_processes():
    error = pickle.loads(pickle.dumps(MissingExtra("Install it.")))
    assert isinstance(error, ImportError)
    assert str(error) == "Install it."


def test_an_environment_without_pip_gets_the_command_of_uv(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my tools/python")
    monkeypatch.setattr(installation, "find_spec", lambda name: None)
    monkeypatch.setattr(installation.shutil, "which", lambda name: name)
    command = "uv pip install --python '/my tools/python' 'rich>=13'"
    assert installation.pip_command("install", "rich>=13") == command


@pytest.mark.parametrize("installed", [["pabbo"], ["pabbo_core"], ["pabbo", "pabbo_core"]])
def test_the_command_warns_if_both_distributions_are_installed(
    installed, tmp_path, monkeypatch, capsys
):
    for name in installed:
        (tmp_path / f"{name}-1.0.dist-info").mkdir()
    monkeypatch.setattr(installation, "SITE", tmp_path)
    with pytest.raises(SystemExit):
        main(["--version"])
    assert ("pabbo pabbo-core" in capsys.readouterr().err) == (len(installed) == 2)
