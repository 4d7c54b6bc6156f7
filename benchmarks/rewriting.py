"""The papers' tables: rewriting from scratch, and its maintenance for each axiom, checked against rewriting afresh."""

import functools
import random
import statistics

from benchmarks.databases import CORPUS
from benchmarks.measuring import table, timed, undisturbed
from ontolive import Engine, Unsupported
from ontolive.ontology.loading import load_ontology
from ontolive.rewriting.datalog import rewrite
from ontolive.rewriting.perfectref import perfect_ref
from ontolive.rewriting.programs import Program, conjunctive_queries
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.rewriting.tbox import TBox
from ontolive.sparql.parser import parse_query
from tests.support.rewritings import Held, cases, contents, logical_axioms

_PERFECTREF_BUDGET = 20_000


def _fresh(work, prepare, runs=5):
    """The median time of some work, each time on a TBox that has been asked nothing yet."""
    return statistics.median(undisturbed(functools.partial(work, prepare()))[0] for _ in range(runs))


def _case(case):
    ontology, query = case.ontology, case.query
    datalog = _fresh(lambda tbox: rewrite(query, tbox), lambda: TBox(ontology.rules()))
    scratch = _fresh(lambda tbox: Held.of(query, tbox), lambda: TBox(ontology.rules()))
    try:
        baseline = timed(lambda: perfect_ref(query, [rule for rule, _ in ontology.rules()], _PERFECTREF_BUDGET))[0]
    except Unsupported:
        baseline = None
    whole = Held.of(query, TBox(ontology.rules()))
    assert len(whole.ucq) == case.size
    expected, removals, additions = contents(whole.ucq), [], []
    for axiom in logical_axioms(ontology):
        rules = list(ontology.rules([axiom]))
        afresh = Held.of(query, TBox(ontology.changed((), [axiom]).rules()))
        removing, smaller = undisturbed(lambda rules=rules: whole.changed((), rules))
        adding, again = undisturbed(lambda rules=rules, afresh=afresh: afresh.changed(rules, ()))
        assert smaller.rewriting.tops == afresh.rewriting.tops and again.rewriting.tops == whole.rewriting.tops
        assert smaller.ucq is whole.ucq or contents(smaller.ucq) == contents(afresh.ucq)
        assert len(again.ucq) == case.size and (len(afresh.ucq) == case.size or contents(again.ucq) == expected)
        removals.append(removing)
        additions.append(adding)
    means = statistics.mean(removals), statistics.mean(additions)
    return [
        case.name,
        case.size,
        datalog,
        scratch,
        case.paper_milliseconds,
        baseline,
        *means,
        *(scratch / mean for mean in means),
    ]


def ql(databases):
    header = [
        "case",
        "UCQ size",
        "Datalog",
        "UCQ",
        "paper's UCQ",
        "PerfectRef",
        "removal",
        "addition",
        "removal gain",
        "addition gain",
    ]
    table("Rewriting and maintenance, in milliseconds", header, map(_case, cases(CORPUS)))


def cached(databases):
    folder, rng = CORPUS / "npd", random.Random(0)
    settings = {
        "db": databases.get("npd"),
        "mappings": [folder / "mapping.ttl"],
        "ontologies": [folder / "ontology.owl"],
    }
    ontology = load_ontology(settings["ontologies"])
    classes, properties = sorted(ontology.classes), sorted(ontology.properties)
    domains = [
        (axiom.subject, axiom.object)
        for axiom in ontology.axioms
        if axiom.predicate.endswith("#domain") and axiom.object in classes
    ]
    texts = {f"SELECT ?x {{ ?x a <{name}> }}" for name in classes} | {
        f"SELECT ?x {{ ?x <{name}> ?y }}" for name in properties[:330]
    }
    while len(texts) < 1000:
        name, kind = rng.choice(domains)
        other = rng.choice([other for other, own in domains if own == kind])
        texts.add(f"SELECT ?x ?y {{ ?x a <{kind}> ; <{name}> ?y ; <{other}> ?z }}")

    def afresh():
        engine = Engine(**settings)
        for text in texts:
            engine.query(text)
        return engine

    def change(engine, **edit):
        receipt = engine.change(**edit)
        assert receipt["added"] + receipt["removed"] == 1
        for text in texts:
            engine.query(text)

    loading, engine = timed(afresh)
    with engine:
        axioms = [ontology.names.axiom(axiom) + " ." for axiom in rng.sample(logical_axioms(ontology), 50)]
        times = sorted(
            timed(lambda edit={side: axiom}: change(engine, **edit))[0]
            for axiom in axioms
            for side in ("remove", "add")
        )
    median = statistics.median(times)
    header = ["loading and compiling", "median change", "slowest of 100", "gain at the median"]
    table(
        "One axiom of NPD under 1,000 cached queries, until all are ready again, in milliseconds",
        header,
        [[loading, median, times[-1], loading / median]],
    )


def _program(query, reasoner):
    program = Program(query, Lookups(reasoner), 2000)
    return program.tops, {head: set(bodies) for head, bodies in program.rules.items()}, program


def _galen_query(name):
    (query,) = conjunctive_queries(parse_query((CORPUS / "galen" / "queries" / f"{name}.rq").read_text()), "certain")
    return query


def _on_the_module(name, ontology):
    query, whole = _galen_query(name), Reasoner(ontology)
    *expected, program = _program(query, whole)
    scratch = _fresh(lambda reasoner: _program(query, reasoner), lambda: Reasoner(ontology))
    removals, additions = [], []
    for axiom in logical_axioms(ontology):
        afresh = Reasoner(ontology.changed((), [axiom]))
        *smaller, _ = _program(query, afresh)
        removing, removed = undisturbed(lambda axiom=axiom: whole.changed((), [axiom]))
        adding, added = undisturbed(lambda axiom=axiom, afresh=afresh: afresh.changed([axiom], ()))
        assert list(_program(query, removed)[:2]) == smaller and list(_program(query, added)[:2]) == expected
        removals.append(removing)
        additions.append(adding)
    means = statistics.mean(removals), statistics.mean(additions)
    return [name, program.size(), scratch, *means, *(scratch / mean for mean in means)]


def _on_all_of_galen(name, ontology, shared):
    """Alone, and on a reasoner that has rewritten the queries before it."""
    query = _galen_query(name)
    (alone, size), (in_turn, _) = (
        timed(lambda reasoner=reasoner: Program(query, Lookups(reasoner), 2000).size())
        for reasoner in (Reasoner(ontology), shared)
    )
    return [name, size, alone, in_turn]


def elhi(databases):
    module, full = (load_ontology([CORPUS / "galen" / f"{part}.owl"], profile="elhi") for part in ("module", "full"))
    table(
        "A module of GALEN under ELHI, in milliseconds",
        ["query", "clauses", "rewriting", "removal", "addition", "removal gain", "addition gain"],
        (_on_the_module(f"module-q{number}", module) for number in range(1, 6)),
    )
    shared = Reasoner(full)
    table(
        "All of GALEN under ELHI, in milliseconds",
        ["query", "clauses", "alone", "after those above"],
        (_on_all_of_galen(f"full-q{number}", full, shared) for number in range(1, 6)),
    )
