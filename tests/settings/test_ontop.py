"""Ontop's properties and variables become settings, below Ontolive's own."""

from pathlib import Path

import pytest

from ontolive import InvalidInput, Unsupported
from ontolive.settings import load_settings
from ontolive.settings.ontop import Invocation

URL = "jdbc.url=jdbc:postgresql://h:1/d\n"
ENDPOINT = Invocation(is_endpoint=True)


@pytest.fixture
def properties(tmp_path):
    def write(text):
        (tmp_path / "o.properties").write_text(text)
        return str(tmp_path / "o.properties")

    return write


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("mapping.baseIri = http://b/", "base_iri", "http://b/"),
        ("jdbc.initScript=SET a.b = 1", "init_sql", "SET a.b = 1"),
        ("jdbc.pool.maxSize=3", "pool_size", 3),
        ("jdbc.pool.connectionTimeout=1500", "pool_wait", 1.5),
        ("ontop.cache.query.size: 7", "cache_size", 7),
        ("ontop.query.defaultTimeout=-1", "statement_timeout", 0),
        ("ontop.existentialReasoning=False", "entailment", "named"),
        ("ontop.sameAs=true ", "same_as", True),
        ("ontop.isCanonicalIRIComplete=false", "canonical_iris_complete", False),
        ("ontop.ignoreInvalidMappingEntries=true\nontop.ignoreInvalidLensEntries=false", "invalid_maps", "skip"),
        ("ontop.excludeInvalidTriplesFromResultSet=true", "bad_terms", "skip"),
        ("ontop.http.cacheControl=max-age=60, \\\n  public", "cache_control", "max-age=60, public"),
        ("ontop.includeFixedObjectPositionInDescribe=true", "describe_incoming", True),
        ("jdbc.property.sslmode=require\njdbc.user=a b", "db", "postgresql://h:1/d?sslmode=require&user=a%20b"),
    ],
)
@pytest.mark.parametrize("setting", ["properties", "db"])
def test_a_key_sets_its_setting(properties, setting, line, name, value):
    assert getattr(load_settings(None, {setting: properties(URL + line)}, {}), name) == value


@pytest.mark.parametrize(
    ("url", "db"),
    [
        ("postgresql://h/d?ssl", "postgresql://h/d?sslmode=verify-full&user=u"),
        ("postgresql://h/d?ssl=TRUE&sslfactory=x.NonValidatingFactory", "postgresql://h/d?sslmode=require&user=u"),
        ("postgresql://g,h/d?targetServerType=primary", "postgresql://g,h/d?target_session_attrs=primary&user=u"),
        ("trino://h:8443/c/s?SSL=true", "trino://u@h:8443/c/s?tls=true"),
        ("duckdb:/data/shop.duckdb", "duckdb:/data/shop.duckdb"),
    ],
)
def test_a_jdbc_url_names_the_database(url, db):
    assert load_settings(None, {}, {"ONTOP_DB_URL": f"jdbc:{url}", "ONTOP_DB_USER": "u"}).db == db


def test_a_key_that_cannot_be_honoured_is_refused_and_an_unknown_one_named(properties, caplog):
    with pytest.raises(Unsupported, match=r"o\.properties: ontop\.authorization=true"):
        load_settings(None, {"properties": properties(URL + "ontop.authorization=true")}, {})
    with pytest.raises(InvalidInput, match=r"ontop\.sameAs must be true or false"):
        load_settings(None, {"properties": properties(URL + "ontop.sameAs=yes")}, {})
    load_settings(None, {"db": properties(URL + "ontop.authorization=false\njdbc.driver=x\nontop.samAs=true")}, {})
    assert [message.partition(": ")[2] for message in caplog.messages] == [
        "ontop.samAs has no effect (did you mean sameAs?)"
    ]


def test_ontop_s_defaults_hold_only_for_a_deployment_that_came_its_way(properties):
    def defaults(flags, environ, invocation=None):
        settings = load_settings(None, flags, environ, invocation)
        return settings.entailment, settings.aggregates_skip_unbound

    file = properties(URL)
    assert defaults({"db": file}, {}) == defaults({"properties": file}, {}) == ("certain", False)
    assert defaults({"properties": file}, {}, Invocation(has_properties_flag=True)) == ("named", False)
    assert defaults({"properties": file}, {}, ENDPOINT) == ("named", True)
    assert defaults({}, {"ONTOP_PROPERTIES_FILE": file}) == ("named", True)
    own = {"ONTOLIVE_AGGREGATES_SKIP_UNBOUND": "false", "ONTOP_PROPERTIES_FILE": file}
    assert defaults({"entailment": "none"}, own) == ("none", False)
    assert defaults({}, {"ONTOP_PROPERTIES_FILE": properties(URL + "ontop.existentialReasoning=true")})[0] == "certain"


def test_variables_leave_a_deployment_of_ontolive_s_own_alone(caplog):
    environ = {"ONTOP_MAPPING_FILE": "theirs.obda", "ONTOP_LENSES_FILE": "l.json", "MAPPING_FILE": "x"}
    flags = {"db": "postgresql://h/d", "mappings": ["ours.obda"]}
    assert load_settings(None, flags, environ) == load_settings(None, flags, {})
    assert "ONTOP_* variables are not read" in caplog.text
    assert load_settings(None, {}, {"MAPPING_FILE": "x"}).mappings == ()
    assert load_settings(None, {}, {"MAPPING_FILE": "x,y"}, ENDPOINT).mappings == (Path("x,y"),)


def test_a_flag_beats_its_variable_and_both_beat_the_properties(properties, tmp_path):
    (tmp_path / "secret").write_text("p@ss\n")
    environ = {
        "ONTOP_PROPERTIES_FILE": properties(URL + "jdbc.user=file\njdbc.password=file"),
        "ONTOP_DB_USER": "variable",
        "ONTOP_DB_PASSWORD_FILE": str(tmp_path / "secret"),
    }
    assert load_settings(None, {}, environ).db == "postgresql://h:1/d?user=variable&password=p%40ss"
    flags = Invocation(connection={"jdbc.user": "flag", "jdbc.url": "jdbc:postgresql://g/e"})
    assert load_settings(None, {}, environ, flags).db == "postgresql://g/e?user=flag&password=p%40ss"
    with pytest.raises(InvalidInput, match="both set"):
        load_settings(None, {}, environ | {"ONTOP_DB_PASSWORD": "x"})
    with pytest.raises(InvalidInput, match=r"no jdbc\.url"):
        load_settings(None, {"properties": properties("jdbc.user=u")}, {})
    with pytest.raises(Unsupported, match="jdbc:postgresql:"):
        load_settings(None, {}, {"ONTOP_DB_URL": "jdbc:mysql://h/d"})


@pytest.mark.parametrize(("value", "is_on"), [("", True), ("x", True), ("No", False), ("0", False), ("false", False)])
def test_a_switch_is_on_unless_it_says_otherwise(value, is_on):
    settings = load_settings(None, {}, {"ONTOP_DEV_MODE": value, "ONTOP_DISABLE_PORTAL_PAGE": value}, ENDPOINT)
    assert (settings.dev, settings.watch, settings.workbench) == (is_on, is_on, not is_on)
