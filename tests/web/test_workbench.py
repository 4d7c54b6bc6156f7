"""The demo and its workbench, in headless Chromium."""

import os
import re

import pytest
from playwright.sync_api import expect

from tests.support.browsers import ask, chromium, picture, visiting
from tests.support.servers import serving

PREFIX = "PREFIX : <http://example.org/harbour#> "


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def demo():
    with serving(command="demo", env={"ONTOLIVE_TBOX_SECRET": "s"}) as server:
        yield server


@pytest.fixture
def page(browser, demo):
    with visiting(browser, demo) as page:
        expect(page.locator("#story")).to_be_visible()
        yield page
    demo.request("POST", "/tbox/rollback", {"version": 0}, {"Authorization": "Bearer s"})


def test_the_story_takes_three_clicks(page):
    for name in ("Run the query", "Add this axiom", "Run again"):
        page.get_by_role("button", name=name).click()
    expect(page.locator("#story")).to_contain_text(
        re.compile(r"[1-9] new rows, with no restart.*1 cached query maintained")
    )
    assert 0 < page.locator("tr.new").count() < page.locator("tr.inferred").count()
    picture(page, "story")
    page.locator("#entailment").select_option("none")
    expect(page.locator("#answer")).to_contain_text("Nothing matches")


def test_the_story_goes_on_to_a_transitive_property(page):
    steps = ("Run the query", "Add this axiom", "Run again")
    for name in (*steps, "Next: a transitive property", *steps):
        page.get_by_role("button", name=name).click()
    expect(page.locator("#story")).to_contain_text("4 new rows")
    page.get_by_role("button", name="Close").click()
    expect(page.locator("#story")).to_be_hidden()


def test_the_story_follows_changes_that_are_made_elsewhere(page):
    story = page.locator("#story")
    page.get_by_role("button", name="Run the query").click()
    expect(story).to_contain_text("Add this axiom")
    page.get_by_role("tab", name="Changes").click()
    page.locator("#add").fill(":Ferry rdfs:subClassOf :PilotedVessel .")
    page.get_by_role("button", name="Apply").click()
    expect(story).to_contain_text("Run again")
    page.reload()
    page.get_by_role("button", name="Remove it and start over").click()
    expect(story).to_contain_text("1 of 3")


def test_results_page_and_stay_text(page):
    ask(page, "SELECT * { ?s ?p ?o }")
    page.get_by_role("button", name="Next").click()
    expect(page.locator("#answer")).to_contain_text("26 to 50")
    ask(page, 'SELECT * { VALUES ?v { "<img src=x onerror=alert(1)>" "=1+1" -5 } }')
    expect(page.locator("#answer td").first).to_have_text("<img src=x onerror=alert(1)>")
    files = []
    for format in ("spreadsheet", "csv"):
        with page.expect_download() as download:
            page.locator("#download").select_option(format)
        files.append(download.value.path().read_text(encoding="utf-8-sig").split("\n")[2:4])
    assert files == [['"\'=1+1"', '"-5"'], ["=1+1", "-5"]]
    ask(page, PREFIX + "DESCRIBE :vessel-1")
    expect(page.locator("#answer")).to_contain_text("triples")


def test_errors_completion_and_links(page, demo):
    ask(page, "SELECT * { ?s ?p WRONG }")
    expect(page.get_by_role("alert")).to_contain_text("line 1, column 18")
    expect(page.locator(".at-fault").first).to_contain_text("WRONG")
    picture(page, "error")
    page.keyboard.press("Control+a")
    page.keyboard.insert_text("SELECT * { ?s a Tank")
    page.keyboard.press("Control+Space")
    expect(page.locator(".CodeMirror-hint")).to_have_text([":Tanker"])
    page.keyboard.press("Enter")
    page.keyboard.insert_text(" }")
    page.get_by_role("button", name="Copy link").click()
    other = page.context.new_page()
    other.goto(page.url)
    expect(other.locator(".CodeMirror")).to_contain_text(":Tanker")
    other.get_by_role("button", name="Run", exact=True).click()
    expect(other.locator("#answer td").first).to_contain_text(":vessel-")


def test_the_other_views_by_keyboard(page):
    page.get_by_role("tab", name="Query").focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#explain")).to_contain_text(re.compile(":Tanker rdfs:subClassOf.*SELECT.*Scan", re.DOTALL))
    picture(page, "explain")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#classes")).to_contain_text(":Tanker mapped")
    picture(page, "ontology")
    page.locator("#find").fill("ferr")
    page.get_by_role("button", name=":Ferry").click()
    expect(page.locator("#answer td").first).to_contain_text(":vessel-")


def test_a_change_is_previewed_applied_checked_and_rolled_back(page):
    page.get_by_role("button", name="Run the query").click()
    expect(page.locator("#answer table")).to_be_visible()
    page.get_by_role("tab", name="Changes").click()
    page.locator("#add").fill(":Tug rdfs:subClassOf :PilotedVessel, :Port .")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#receipt")).to_contain_text(":PilotedVessel gains :Tug")
    picture(page, "preview")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#history tr").nth(1)).to_contain_text("+ :Tug rdfs:subClassOf :Port")
    page.get_by_role("tab", name="Checks").click()
    expect(page.locator("#violations")).to_contain_text("Violated: :Port owl:disjointWith :Vessel")
    expect(page.locator("#impact img")).to_be_visible()
    picture(page, "checks")
    page.get_by_role("tab", name="Changes").click()
    page.get_by_role("button", name="Roll back to this").first.click()
    expect(page.locator("#receipt")).to_contain_text("0 added, 2 removed")


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 380, "height": 700})
    page.get_by_role("button", name="Run the query").click()
    for tab, shown in {
        "Query": "#answer table",
        "Explain": "#explain pre",
        "Ontology": ".tree",
        "Changes": "#history table",
        "Checks": "#impact img",
    }.items():
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(shown).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        picture(page, f"narrow-{tab.lower()}")


def test_the_demo_prints_a_query_and_stops_its_database(tmp_path):
    with serving(command="demo") as server:
        (query,) = re.findall(r"--data-urlencode 'query=(.*)'", server.output())
        assert len(server.query(query).rows()) > 1
        children = server.workers()
        assert "demonstration" not in server.get("/workbench/overview", {"Host": "other.example:80"}).json()
    assert len(children) > 1
    for child in children:
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)
