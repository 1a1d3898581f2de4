"""The exported page, in a real browser."""

import os
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import pabbo
from pabbo import PabboError, Study
from pabbo.cli import main
from pabbo.exporting.website import runtime
from pabbo.study.past import past_people
from tests.exporting.conftest import SPACE
from tests.manual import blocks
from tests.web.pages import PATIENCE

MANUAL = Path(__file__).parents[2] / "docs" / "shipping.md"
IN_A_STUDY = """async (work) => {
    const { Study } = await import("./pabbo.js");
    return new (async () => {}).constructor("Study", work)(Study);
}"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(cakes, tmp_path_factory):
    try:
        runtime()
    except PabboError as error:
        (pytest.fail if os.environ.get("PABBO_REQUIRE_BROWSER") else pytest.skip)(str(error))
    folder = tmp_path_factory.mktemp("site")
    pabbo.export(cakes[0], folder / "policy.onnx", web=folder / "page")
    pabbo.export("pabbo", folder / "any.onnx", space=SPACE, web=folder / "page" / "default")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder / "page"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="module")
def page(browser, site):
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", faults.append)
    page.on("request", lambda sent: site in sent.url or faults.append(sent.url))
    page.goto(site)
    answered(page, 0)
    yield page
    page.close()
    assert faults == []


def answered(page, count):
    page.get_by_text(re.compile(f"^{count} of about")).wait_for()


def test_its_log_gives_a_study_the_same_recommendation(page, cakes, tmp_path, capsys):
    for count, name in enumerate(["A is", "B is", "No preference", "B is", "A is"], start=1):
        before = page.locator("#controls").inner_text()
        page.get_by_role("button", name=name).click()
        answered(page, count)
    page.get_by_role("button", name="Undo").click()
    answered(page, 4)
    page.reload()
    answered(page, 4)
    assert page.locator("#controls").inner_text() == before
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    download.value.save_as(log := tmp_path / "answers.csv")

    study = Study(SPACE, checkpoint=cakes[0])
    study.import_csv(log)
    best = page.evaluate(IN_A_STUDY, "return (await Study.open()).best()")
    assert [each.answer for each in study.history] == ["a", "b", "tie", "b"]
    assert best == pytest.approx(study.best(untried=True), abs=0.15)
    assert main(["answers", str(log), "--methods", f"own={cakes[0]}"]) == 0
    assert "own" in capsys.readouterr().out


def test_its_module_takes_what_is_known_and_keeps_to_new_limits(page, bakers, tmp_path):
    start = {"sugar": 9, "fat": 30.1, "minutes": 25, "heat": 10, "flour": "=rye, dark", "tin": 24}
    log, first, limited = page.evaluate(
        IN_A_STUDY,
        f"""const start = {{...{start}, iced: true, salt: 1.5}};
        let study = await Study.open({{name: "cy", facts: {{age: 85, diet: "light"}}, start}});
        const first = study.best();
        await Promise.all(["a", "skip", "b"].map((answer) => study.tell(answer)));
        study = await Study.open({{name: "cy", low: {{sugar: 40}}}});
        return [study.csv(), first, study.ask()];""",
    )
    assert first["sugar"] < 18 and min(limited["a"]["sugar"], limited["b"]["sugar"]) >= 40
    (tmp_path / "ann.csv").write_text(log, newline="")
    (ann,) = past_people(tmp_path / "ann.csv", bakers.space)
    assert ann.facts == {"age": 85, "diet": "light"} and len(ann.history) == 2
    assert ann.start == start | {"iced": True, "salt": 1.5}
    study = Study(SPACE)
    with pytest.warns(UserWarning, match="Not used: 'facts.age'"):
        study.import_csv(tmp_path / "ann.csv")
    assert len(study.history) == 2
    with pytest.raises(Exception, match="knows no sugr"):
        page.evaluate(IN_A_STUDY, "await Study.open({name: 'bo', high: {sugr: 3}})")


def test_the_default_policy_runs_there_too(page, tmp_path):
    log, best = page.evaluate(
        IN_A_STUDY.replace("./", "./default/"),
        """const study = await Study.open();
        for (const answer of ["a", "skip", "b", "tie", "a", "b"]) await study.tell(answer);
        await study.undo();
        return [study.csv(), study.best()];""",
    )
    (tmp_path / "answers.csv").write_text(log, newline="")
    study = Study(SPACE)
    study.import_csv(tmp_path / "answers.csv")
    assert study.answered == 4 and best == pytest.approx(study.best(untried=True), abs=0.15)


def test_the_manuals_example_runs(page):
    (code,) = blocks(MANUAL, "js")
    with page.expect_console_message() as message:
        page.add_script_tag(content=code, type="module")
    best, log = (argument.json_value() for argument in message.value.args)
    assert best["sugar"] < 15 and len(log.splitlines()) == 1 + 9


def test_a_folder_of_other_files_is_left_alone(cakes, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(PabboError, match="holds other files"):
        pabbo.export(cakes[0], tmp_path / "policy.onnx", web=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["index.html"]
