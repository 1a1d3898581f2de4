"""A panel's raters and its owner, each in a browser of their own, and the results page."""

import pytest
from playwright.sync_api import expect

import pabbo
from pabbo.cli import main
from tests.web.pages import PHONE, check_layout_and_access, downloaded, press, ready

UNDO = """(rater) => fetch("/api/undo", {method: "POST", body: JSON.stringify({rater})})
    .then((reply) => reply.status)"""


def test_a_panel_behind_a_proxy_with_a_token_and_the_raters_own_links(serve, visit, proxy, study):
    web = serve(study, quota=5, proxies=[proxy.base_url])
    proxy.target, token = web.base_url.port, web.panel.sidecar.token
    owner = visit(proxy)
    expect(owner.locator("main p")).to_contain_text("token is missing")
    owner.goto(f"{proxy.base_url}results?token={token}&owner={web.owner['owner']}")
    owner.get_by_label("Names").fill("Ann, Bo & Co")
    owner.get_by_role("button", name="Make links").click()
    expect(owner.locator("#links code")).to_have_count(3)
    anyone, anns, bos = owner.locator("#links code").all_inner_texts()
    assert anyone == f"{proxy.base_url}?token={token}" and "owner" not in anns + bos

    ann, other = visit(proxy, anns.removeprefix(proxy.base_url)), visit(proxy)
    ready(ann), press(ann, "a"), press(ann, "b")
    other.goto(f"{anyone}?rater=Cy")
    ready(other), press(other, "a")
    assert other.evaluate(UNDO, "Ann") == 403
    other.goto(f"{anyone}&rater=ANN")
    expect(other.locator("#problem")).to_contain_text("Ann has a link of their own")
    other.goto(f"{anyone}&rater=cy")
    expect(other.locator("#count")).to_have_text("1 of 5")
    other.goto(f"{proxy.base_url}results")
    expect(other.locator("#ranking")).to_be_visible()
    assert "Ann" not in other.content() and not other.locator("#download").is_visible()
    other.goto(anns)  # her second device
    ready(other), press(other, "u")
    other.goto(bos)
    ready(other), press(other, "t")
    assert study.raters == {"Ann": 1, "Cy": 1, "Bo & Co": 1}

    assert main(["serve", str(study.path), "--new-links"]) == 0
    ann.reload()
    expect(ann.locator("main p")).to_contain_text("revoked")
    ann.goto(f"{proxy.base_url}?token={web.panel.links.current().token}")
    expect(ann.locator("#who")).to_contain_text("Answering as Ann")
    ready(ann), press(ann, "a")
    assert study.raters["Ann"] == 2


def test_a_second_browser_that_only_looks_changes_nothing(serve, visit, study):
    study.budget = 1
    page = visit(web := serve(study))
    ready(page), ready(visit(web))
    press(page, "a")
    expect(page.locator("#advice")).to_contain_text("You may stop here")
    expect(page.get_by_role("button", name="Drop A")).to_be_visible()


def test_a_rater_fills_their_quota_and_the_owner_sees_the_panel(serve, visit, two_camps):
    web = serve(two_camps, quota=2)
    page = visit(web, "?rater=new")
    ready(page)
    expect(page.locator("#count")).to_have_text("0 of 2")
    expect(page.get_by_role("button", name="Drop A")).to_have_count(0)
    expect(page.get_by_role("link", name="Results")).to_have_count(0)
    press(page, "s")
    last = press(page, "a")
    expect(page.locator("#count")).to_have_text("1 of 2")
    page.keyboard.press("b")
    expect(page.get_by_role("heading", name="Thank you")).to_be_visible()
    page.reload()
    expect(page.locator("#closing")).to_contain_text("Your 2 answers are saved")
    check_layout_and_access(page)
    page.get_by_role("button", name="Undo").click()
    assert ready(page) == last

    page.goto(f"{web.base_url}results?owner={web.owner['owner']}")
    expect(page.locator("#summary")).to_contain_text("The panel is split into 2 camps.")
    headings = page.locator("h2:visible").all_inner_texts()
    assert headings[:2] == ["The panel is split", "The best compromise"]
    expect(page.locator("#raters tbody tr").last).to_contain_text("1 of 2")
    expect(page.locator("#raters tbody tr")).to_have_count(len(two_camps.raters))
    expect(page.locator("#raters tbody tr").first).to_contain_text("=<i>r0")
    expect(page.locator(".camps li:first-child")).to_have_count(2)
    assert set(page.locator(".camps li:first-child").all_inner_texts()) == {"tea 0", "tea 13"}
    expect(page.locator("#ranking tbody tr .interval")).to_have_count(14)
    check_layout_and_access(page)
    for name, rows in {"ranking": 14, "camps": 28, "raters": len(two_camps.raters)}.items():
        content = downloaded(page, page, f"Download {name}", f"{name}.csv")
        assert len(content.splitlines()) == 1 + rows
    two_camps.add("tea 1", "tea 2", "a", rater="late")  # the open page follows the study
    expect(page.locator("#raters tbody tr").last).to_contain_text("late")


def test_options_that_were_never_shown_or_are_left_out_are_marked(serve, visit):
    items = pabbo.Items([{"name": f"photo {n}"} for n in range(40)], "name")
    study = pabbo.Study(items, "random", budget=2)
    for winner, loser in ((0, 1), (2, 1)):
        study.add(f"photo {winner}", f"photo {loser}", "a")
    page = visit(web := serve(study))
    advice = page.locator("#advice")
    expect(advice).to_contain_text("37 options have not been shown yet")
    assert "stop" not in advice.inner_text()

    page.goto(f"{web.base_url}results?owner={web.owner['owner']}")
    rows = page.locator("#ranking tbody tr")
    expect(rows).to_have_count(15)
    expect(page.locator("#summary")).to_contain_text("37 options have never been shown")
    assert len(page.locator("#scale text").all()) >= 2
    page.get_by_role("button", name="Show more").click()
    expect(rows).to_have_count(40)
    expect(rows.filter(has_text="never shown")).to_have_count(37)
    rows.filter(has_text="photo 39").get_by_role("button", name="Drop").click()
    expect(page.locator("#left-out li")).to_contain_text("photo 39dropped")
    expect(rows).to_have_count(39)
    page.get_by_role("button", name="Bring back").click()
    expect(rows).to_have_count(40)


def test_charts_follow_legal_blends_conditions_and_long_names(serve, visit):
    ovens = [f"A fan oven that was heated beforehand, on shelf {n}" for n in (1, 2)]
    space = {name: pabbo.Float(0, 100) for name in ("flour", "oats", "nuts")} | {
        "salt": pabbo.Float(1.5, 1.5),
        "oven": pabbo.Choice(ovens),
        "minutes": pabbo.Choice([8, 16, 64], ordered=True),
        "steam": pabbo.Float(0, 1, when={"oven": ovens[0]}),
    }
    rules = ["flour + oats + nuts == 100", "nuts <= 50"]
    study = pabbo.Study(space, "random", constraints=rules)
    for _ in range(10):
        duel = study.ask()
        study.tell(duel, "a" if ("steam" in duel.a) < ("steam" in duel.b) else "b")
    while ("steam" in (duel := study.ask(rater="ann")).a) == ("steam" in duel.b):
        study.tell(duel, "skip")
    page = visit(serve(study), "?rater=ann", **PHONE)
    ready(page)
    steam = page.locator(".values div", has_text="steam").locator("dd").all_inner_texts()
    assert steam.count("\N{EN DASH}") == 1
    assert "undefined" not in page.inner_text("main")

    page.get_by_role("link", name="Results").click()
    figures = page.locator(".charts figure")
    names = ["flour", "oats", "nuts", "oven", "minutes", f"steam when oven is {ovens[0]}"]
    expect(figures.locator("figcaption")).to_have_text(names)
    expect(figures.locator(".curve")).to_have_count(5)
    expect(figures.nth(3).locator("bdi")).to_have_text(ovens)
    expect(page.locator(".ruled-out")).to_have_count(1)
    shaded = figures.nth(2).locator(".ruled-out").evaluate("shade => shade.getBBox().x / 220")
    assert shaded == pytest.approx(0.5, abs=0.02)
    assert "NaN" not in page.content()
    check_layout_and_access(page)
