"""Install the latest commit in the ways that users do, outside the checkout, and use it.

    .venv/bin/python packages/check_install.py

It needs Linux or macOS, the repository's history, a package index and a few minutes.
"""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener
from zipfile import ZipFile

from environments import VARIABLES, Environment, require, run

LAST_RELEASE = "31d8fd2"
MOST_MEGABYTES = 320
TRAIN = (
    "train --config specialise --steps 5 --specialist.prototypes 128 --specialist.options 64 "
    "--specialist.report_tasks 0"
)
LAMP = "warmth: {type: float, low: 2200, high: 6500}\nlevel: {type: float, low: 0, high: 1}\n"
STUDIES = """
import sys, warnings, pabbo
from importlib.util import find_spec

warnings.simplefilter("error")  # A specialist warns if it leaves the study to the default policy.
assert find_spec("torch") is None
for checkpoint in (None, sys.argv[1]):
    for constraints in ([], ["warmth + 2000 * level <= 5000"]):
        space = pabbo.read_space("lamp.yaml")
        study = pabbo.Study(space, checkpoint=checkpoint, constraints=constraints)
        for duel in (study.ask() for _ in range(6)):
            nearer = abs(duel.a["warmth"] - 2800) < abs(duel.b["warmth"] - 2800)
            study.tell(duel, "a" if nearer else "b")
        best = study.best()
        assert not constraints or best["warmth"] + 2000 * best["level"] <= 5000.001
        assert study.ranking() and study.explain().rules and study.progress().answers == 6
"""


def git_url(clone: Path) -> str:
    """Older versions of pip refuse `NAME @ URL` unless the URL has a host."""
    return clone.as_uri().replace("file://", "git+file://localhost", 1)


def build_wheel(project: Path | str, folder: Path) -> Path:
    folder.mkdir()
    run([sys.executable, "-m", "pip", "wheel", "--no-deps", project], folder)
    return next(folder.glob("*.whl"))


def require_whole(environment: Environment, wheel: Path) -> None:
    """Every file of the wheel is installed, and nothing is left of another version."""
    with ZipFile(wheel) as archive:
        wanted = {x: archive.read(x) for x in archive.namelist() if x.startswith("pabbo/")}
    found = environment.package_files()
    unlike = sorted(name for name in wanted | found if wanted.get(name) != found.get(name))
    require(not unlike, f"{len(unlike)} files differ from the wheel's, such as {unlike[:5]}")


def ask(environment: Environment, study: str, total: int, *flags: object) -> None:
    """Give two answers at the terminal, after which the study has `total`."""
    (environment.folder / "lamp.yaml").write_text(LAMP)
    printed = environment.run(
        "pabbo", "ask", study, "--space", "lamp.yaml", *flags, answers="a\nb\n"
    )
    require(f"Answers saved: {total}" in printed, printed)


def serve(environment: Environment, study: str) -> None:
    """Fetch the page, a question and the results from a server on loopback."""
    command = [str(environment.bin / "pabbo"), "serve", study, "--port", "0"]
    with subprocess.Popen(
        command, cwd=environment.folder, env=VARIABLES, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            links = (link for line in server.stdout or () for link in re.findall(r"http\S+", line))
            require(link := next(links, ""), "pabbo serve printed no link")
            fetch = build_opener(ProxyHandler({})).open
            require(b"<html" in fetch(link).read(), "the page is not HTML")
            for path in ("api/question", "api/results"):
                require(json.load(fetch(urljoin(link, path))), f"{path} is empty")
        finally:
            server.terminate()
            server.communicate()


def check_upgrades(full: Environment, clone: Path, wheel: Path) -> None:
    release = f"{git_url(clone)}@{LAST_RELEASE}"
    old_wheel = build_wheel(release, full.folder / "old")
    routes = {"clone": clone, "wheel": wheel, "git": f"pabbo @ {git_url(clone)}"}
    for route, source in routes.items():
        full.run("pip", "uninstall", "--yes", "pabbo")
        full.run("pip", "install", old_wheel)
        ask(full, f"{route}.db", 2)
        full.run("pip", "install", "--upgrade", source)
        require_whole(full, wheel)
        ask(full, f"{route}.db", 4)
        print(f"{LAST_RELEASE} upgrades in place from the {route}, and its study carries on.")
    ask(full, "qeubo.db", 2, "--strategy", "qeubo")


def check_core(light: Environment, source: str, wheel: Path, specialist: Path) -> None:
    """`source` is a requirement, with {} where its extras go."""
    light.run("pip", "install", source.format(""))
    require_whole(light, wheel)
    bare = light.megabytes()
    require(bare < MOST_MEGABYTES, f"pabbo-core takes {bare:.0f} MB")
    ask(light, "default.db", 2)
    ask(light, "specialist.db", 2, "--checkpoint", specialist)
    light.run("python", "-c", STUDIES, specialist)
    light.run("pip", "install", source.format("[web]"))
    serve(light, "default.db")
    print(f"pabbo-core from the {light.folder.name} runs studies, `ask` and `serve` without torch.")
    print(f"It takes {bare:.0f} MB, and {light.megabytes():.0f} MB with the extra `web`.")


def check_advice(light: Environment, core_wheel: Path, full_wheel: Path) -> None:
    """The commands in pabbo's messages work as they are printed."""
    light.run("pip", "uninstall", "--yes", "starlette", "uvicorn", "pillow", "pillow-heif")
    command = light.run("pabbo", "serve", "default.db", status=2).splitlines()[-1]
    run(["sh", "-c", command], light.folder)
    serve(light, "default.db")
    print("The printed command installs the missing extra.")

    light.run("pip", "install", "--no-deps", full_wheel)
    command = light.run("pabbo", "--version").splitlines()[-1]
    require("uninstall" in command, "there is no warning that both are installed")
    run([*shlex.split(command), "--yes"], light.folder)
    light.run("pip", "install", core_wheel)
    require_whole(light, core_wheel)
    ask(light, "default.db", 4)
    print("With both distributions installed, the printed advice leaves one that works.")


def main(scratch: Path) -> None:
    clone = scratch / "clone"
    run(["git", "clone", Path(__file__).resolve().parents[1], clone], scratch)
    full_wheel = build_wheel(clone, scratch / "full-wheel")
    core_wheel = build_wheel(clone / "packages/core", scratch / "core-wheel")

    full = Environment(scratch / "full")
    full.borrow_libraries()
    check_upgrades(full, clone, full_wheel)
    prior = f"{clone}/benchmarks/fields.py:lamp"
    full.run("pabbo", *TRAIN.split(), "--tasks.prior", prior, "--out", "lamp")
    specialist = full.folder / "lamp/policy.safetensors"

    sources = {
        "wheel": f"{core_wheel}{{}}",
        "git": f"pabbo-core{{}} @ {git_url(clone)}#subdirectory=packages/core",
    }
    for route, source in sources.items():
        light = Environment(scratch / route)
        check_core(light, source, full_wheel, specialist)
    check_advice(light, core_wheel, full_wheel)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder))
