"""The workbench on a deployment with awkward values, a portal file and a large ontology, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browsers import ask, chromium, picture, visiting
from tests.support.databases import execute
from tests.support.examples import PREFIX, flags
from tests.support.servers import eventually, serving

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"
GEO = "http://www.opengis.net/ont/geosparql#"
TABLE = f"""CREATE TABLE dogs (id int PRIMARY KEY, name text, site text, friend int);
    INSERT INTO dogs VALUES (1, '{MARKUP}', 'javascript:alert(3)', 2), (2, 'Rex', 'https://e/rex', 1)"""
MAPPING = """:dog{id} a :Dog ; :name {name} ; :site <{site}> ; :friend :dog{friend} <- SELECT * FROM dogs
    :a a :Slow <- SELECT pg_sleep(100)::text"""
ONTOLOGY = f""":Dog rdfs:subClassOf :Animal ; rdfs:label "{MARKUP}" ; rdfs:comment "{MARKUP}" .
    :friend rdfs:domain :Animal ; rdfs:range :Dog . :Pet a owl:Class .
    {"".join(f":Breed{n:04} rdfs:subClassOf :Animal . " for n in range(1000))}"""
PETS = PREFIX + "SELECT * { ?pet a :Pet ; :name ?name }"
PORTAL = f"""title = '{MARKUP}'
defaultTab.query = '{PETS}'
tabGroups = [{{name = "Kennel", tabs = [{{name = "Dogs", query = "{PREFIX}SELECT * {{ ?dog a :Dog }}"}}]}}]"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def server(scratch, tmp_path_factory):
    execute(scratch, TABLE)
    (portal := (folder := tmp_path_factory.mktemp("kennel")) / "portal.toml").write_text(PORTAL)
    arguments = [*flags(scratch, folder, MAPPING, ONTOLOGY), "--portal", portal]
    with serving(*arguments, env={"ONTOLIVE_TBOX_SECRET": "s"}) as running:
        yield running


@pytest.fixture
def page(browser, server):
    with visiting(browser, server) as page:
        yield page
        assert page.locator("main :is(img[src=x], script), h1 img[src=x]").count() == 0
        links = page.locator("a").evaluate_all("links => links.map(link => link.getAttribute('href'))")
        assert [link for link in links if not link.startswith(("#thing=", "http://", "https://"))] == []


def test_the_portal_gives_the_title_and_examples_and_a_query_is_asked_once(page):
    expect(page).to_have_title(MARKUP)
    expect(page.locator(".CodeMirror")).to_contain_text(":Pet")
    asked = []
    page.on("request", lambda request: request.url.endswith("/sparql") and asked.append(request))
    page.locator("#examples").select_option(label="Dogs")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#answer")).to_contain_text("2 rows")
    with page.expect_download():
        page.locator("#download").select_option("spreadsheet")
    assert len(asked) == 1
    page.get_by_role("button", name="Mark what reasoning adds").click()
    expect(page.locator("#answer")).to_contain_text("0 by reasoning")


def test_an_iri_opens_its_page_with_links_in_and_out_and_reasons(page):
    ask(page, PREFIX + "SELECT * { ?dog :friend :dog2 }")
    page.get_by_role("link", name=":dog1").click()
    expect(page.locator("#thing h2").first).to_have_text(MARKUP)
    expect(page.locator("#incoming")).to_contain_text(":dog2:friend")
    page.locator("#outgoing tr", has_text=":Animal").get_by_role("button", name="Why?").click()
    expect(page.locator(".steps")).to_contain_text(
        re.compile(r"triples map m0, from \S*dogs\S* \(id = \d\).*the axiom")
    )
    picture(page, "thing")
    page.get_by_role("link", name="javascript:alert(3)").click()
    expect(page.locator("#thing h2").first).to_have_text("<javascript:alert(3)>")
    expect(page.locator("#incoming")).to_contain_text(":dog1:site")
    assert page.get_by_role("link", name="Open on the web").count() == 0
    page.go_back()
    page.go_back()
    expect(page.locator("#answer")).to_be_visible()


def test_an_address_cannot_put_words_into_the_page_s_query(page, server):
    page.goto(server.url + "/#thing=http://e/a>+?p+?o+}+%23")
    expect(page.get_by_role("alert")).to_contain_text("A query cannot name this IRI")


def test_stop_cancels_the_statement(page, scratch):
    asleep = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
    ask(page, PREFIX + "ASK { ?x a :Slow }")
    eventually(lambda: page.wait_for_timeout(10) or execute(scratch, asleep), 30)
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#answer")).to_have_text("Stopped.")
    expect(page.get_by_role("button", name="Stop")).to_be_disabled()
    eventually(lambda: not execute(scratch, asleep), 30)


def test_a_mistyped_term_gets_a_hint(page):
    ask(page, PREFIX + "SELECT * { ?x a :Animal ; :freind ?y }")
    expect(page.get_by_role("status")).to_contain_text(":friend?")
    page.get_by_role("tab", name="Explain").click()
    expect(page.locator("#explain .warning")).to_contain_text(":friend?")


def test_a_large_ontology_is_paged_searched_and_filtered(page):
    classes = page.locator("#classes")
    page.get_by_role("tab", name="Ontology").click()
    expect(page.locator("#properties")).to_contain_text(":Animal → :Dog")
    page.get_by_role("button", name="Below :Animal").click()
    page.get_by_role("button", name="Show more of 901").click()
    expect(classes).to_contain_text(":Breed0199")
    assert classes.locator("li").count() < 210
    page.locator("#find").fill("breed0999")
    expect(classes.locator("button.name")).to_have_text([":Breed0999"])
    page.locator("#find").fill("")
    page.locator("#has-mappings").check()
    expect(classes.locator("button.name")).to_have_text([":Dog", ":Slow"])
    page.locator("#has-mappings").uncheck()
    page.locator("#has-answers").check()
    expect(classes.locator("button.name")).to_have_text([":Animal", ":Dog", ":Slow"])
    classes.locator("li li").get_by_role("link", name="details").click()
    expect(page.locator("#thing dl")).to_contain_text(re.compile("Above:Animal.*:friend.*Triples mapsm0"))


def test_terms_and_prefixes_are_completed(page):
    page.locator(".CodeMirror").click()
    for typed, offered in (("PREFIX rdfs", "rdfs: <http://www.w3.org/2000/01/rdf-schema#>"), ("?x a :Breed0777", None)):
        page.keyboard.press("Control+a")
        page.keyboard.insert_text(typed[:-1])
        page.keyboard.press("Control+Space")
        page.locator(".CodeMirror-hint", has_text=offered or ":Breed0777").click()
        expect(page.locator(".CodeMirror")).to_contain_text(offered or "PREFIX : <http://e/>")


def test_answers_are_previewed_and_versions_compared(page, server):
    page.locator("#secret").fill("s")
    page.get_by_role("tab", name="Changes").click()
    page.locator("#add").fill(":Dog rdfs:subClassOf :Pet .")
    page.locator("#message").fill(MARKUP)
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#receipt")).to_contain_text("gains 2 rows, loses 0")
    expect(page.locator("#receipt tr.gained", has_text=":dog1")).to_contain_text(MARKUP)
    server.request("POST", "/tbox/changes", {"add": ":Pet rdfs:subClassOf :Animal ."}, {"Authorization": "Bearer s"})
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#receipt")).to_contain_text("Preview again")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#receipt")).to_contain_text("not applied")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#history")).to_contain_text(MARKUP)
    page.locator("#from").fill("2")
    page.locator("#to").fill("0")
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#comparison")).to_contain_text(
        re.compile("− :Dog rdfs:subClassOf :Pet.*gains 0 rows, loses 2")
    )
    page.get_by_role("tab", name="Query").click()
    page.locator("#at").fill("1")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#answer")).to_contain_text(re.compile("0 rows.*version 1"))


def test_geometries_are_drawn_with_their_axes_in_order(page):
    gml = "<Point xmlns='http://www.opengis.net/gml/3.2' srsName='urn:ogc:def:crs:EPSG::4326'><pos>60 10</pos></Point>"
    same_point = [
        ("POINT(10 60)", "wkt"),
        ("<http://www.opengis.net/def/crs/EPSG/0/4326> Point Z (60 10 5)", "wkt"),
        ("GEOMETRYCOLLECTION(POINT EMPTY, MULTIPOINT((1e1 60)))", "wkt"),
        ('{"type": "MultiPoint", "coordinates": [[10, 60]]}', "geoJSON"),
        (gml, "gml"),
    ]
    others = ["POLYGON((0 50, 4 50, 4 54, 0 50))", "MULTILINESTRING((0 50, 1 51), (2 52, 3 53))", "POINT(1", MARKUP]
    literals = " ".join(
        f"'''{text}'''^^<{GEO}{kind}Literal>" for text, kind in same_point + [(t, "wkt") for t in others]
    )
    ask(page, f"SELECT * {{ VALUES ?thing {{ <javascript:alert(4)> }} VALUES ?shape {{ {literals} }} }}")
    expect(page.locator(".map")).to_contain_text("Not drawn: 2 geometries")
    points = page.locator(".map .point").evaluate_all("paths => paths.map(path => path.getAttribute('d'))")
    assert len(points) == 5 and len(set(points)) == 1
    assert [page.locator(f".map .{kind}").count() for kind in ("polygon", "linestring")] == [1, 2]
    expect(page.locator(".map .land")).to_be_visible()


def test_the_sql_is_shown_without_its_text_building(page):
    ask(page, PREFIX + "SELECT * { ?x :name ?name }")
    page.get_by_role("tab", name="Explain").click()
    expect(page.locator("#explain pre.indented").first).to_contain_text("dogs")
    readable = page.locator("#explain pre.indented").first.text_content()
    assert re.search(r"\n *FROM", readable) and '"type"' not in readable
