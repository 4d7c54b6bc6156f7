"""Core UCQs, and that maintaining a rewriting gives what rewriting afresh does, with less work."""

import random

from ontolive.ontology.loading import load_ontology, read_axioms
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import ConceptInclusion
from ontolive.rewriting.homomorphisms import canonical, core
from ontolive.rewriting.perfectref import perfect_ref
from ontolive.rewriting.programs import Program, conjunctive_queries
from ontolive.rewriting.queries import ConceptAtom, ConjunctiveQuery, RoleAtom
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.rewriting.tbox import TBox
from ontolive.sparql.parser import parse_query
from ontolive.terms import Variable
from tests.generators import ontologies
from tests.support.examples import PREFIX
from tests.support.rewritings import Held, cases, contents, logical_axioms
from tests.support.worlds import seeds

X = Variable("x")


def test_the_forty_core_sizes_come_out(corpus):
    sizes = {case.name: len(Held.of(case.query, TBox(case.ontology.rules())).ucq) for case in cases(corpus)}
    assert len(sizes) == 40
    assert sizes == {case.name: case.size for case in cases(corpus)}


def test_removing_and_adding_an_axiom_equal_rewriting_afresh(corpus):
    rng = random.Random(0)
    for case in cases(corpus):
        whole = Held.of(case.query, TBox(case.ontology.rules()))
        expected = contents(whole.ucq)
        for axiom in rng.sample(logical_axioms(case.ontology), 5 if case.size < 5000 else 2):
            rules = list(case.ontology.rules([axiom]))
            smaller = whole.changed((), rules)
            assert contents(smaller.ucq) == contents(
                Held.of(case.query, TBox(case.ontology.changed((), [axiom]).rules())).ucq
            )
            assert contents(smaller.changed(rules, ()).ucq) == expected


def _axioms(rng, count):
    """Those that PerfectRef knows."""
    texts = [ontologies.axiom(rng).turtle for _ in range(count)]
    kept = [text for text in texts if "Reflexive" not in text and not text.startswith(str(ontologies.THING))]
    return read_axioms(ontologies.PREFIXES + "".join(f"{text} .\n" for text in kept), {}).axioms


def _query(rng):
    terms, body = [X], []
    for number in range(rng.randint(1, 3)):
        ends = rng.sample([rng.choice(terms), Variable(f"y{number}") if rng.random() < 0.85 else rng.choice(terms)], 2)
        terms += ends
        body.append(RoleAtom(rng.choice(ontologies.PROPERTIES).value, *ends))
    body += [ConceptAtom(rng.choice(ontologies.CLASSES).value, rng.choice(terms)) for _ in range(rng.randint(0, 1))]
    return ConjunctiveQuery((X,), tuple(body))


def test_rapid_agrees_with_perfectref_through_sequences_of_changes():
    for seed in seeds(60):
        rng = random.Random(seed)
        ontology, query = Ontology().changed(_axioms(rng, 4), ()), _query(rng)
        held = Held.of(query, TBox(ontology.rules()))
        for _ in range(3):
            added = [axiom for axiom in _axioms(rng, 2) if axiom not in ontology.axioms]
            removed = logical_axioms(ontology)[: rng.randint(0, 2)]
            before, ontology = ontology, ontology.changed(added, removed)
            held = held.changed(list(ontology.rules(added)), list(before.rules(removed)))
            expected = core(perfect_ref(query, [rule for rule, _ in ontology.rules()], 100_000))
            assert sorted(map(hash, map(canonical, held.ucq.clauses()))) == sorted(map(hash, expected)), seed


def test_a_change_works_in_proportion_to_what_it_touches():
    def work(size):
        rules = [(ConceptInclusion(f"{tree}{n}", f"{tree}{n // 2}"), n) for tree in "AB" for n in range(1, size)]
        whole = Held.of(ConjunctiveQuery((X,), (ConceptAtom("A0", X),)), TBox(rules))
        leaf, elsewhere = rules[size - 2 : size - 1], rules[size - 1 : size]
        assert whole.changed((), elsewhere).rewriting is whole.rewriting
        smaller = whole.changed((), leaf)
        again = smaller.changed(leaf, ())
        assert len(smaller.ucq) + 1 == len(again.ucq) == whole.ucq.inferences == size
        return (
            whole.tbox.changed((), leaf)[1].inferences,
            smaller.ucq.inferences,
            smaller.tbox.changed(leaf, ())[1].inferences,
            again.ucq.inferences,
        )

    assert work(50) == work(2000) == (1, 0, 1, 1)


def test_plans_that_a_change_leaves_alone_keep_their_identity(engine_for):
    engine = engine_for(None, ":a a :A . :b a :B <- SELECT 1", ":A rdfs:subClassOf :C . :B rdfs:subClassOf :D .")
    texts = [f"{PREFIX}SELECT * {{ ?x a {name} }}" for name in (":C", ":D", ":A")]
    before = [engine.query(text)._compiled.plan for text in texts]
    receipt = engine.change(add=":B rdfs:subClassOf :C . :Unmapped rdfs:subClassOf :D .")
    after = [engine.query(text) for text in texts]
    assert receipt["rewritings"] == {"kept": 1, "maintained": 2}
    assert [answer._compiled.plan is plan for answer, plan in zip(after, before, strict=True)] == [False, True, True]
    assert all(answer.was_cached for answer in after)


def test_an_elhi_saturation_is_maintained_with_fewer_inferences(corpus):
    ontology = load_ontology([corpus / "galen" / "module.owl"], profile="elhi")
    (query,) = conjunctive_queries(parse_query((corpus / "galen" / "queries" / "module-q1.rq").read_text()), "certain")

    def rules(reasoner):
        return {head: set(bodies) for head, bodies in Program(query, Lookups(reasoner), 2000).rules.items()}

    whole = Reasoner(ontology)
    expected, maintained, afresh = rules(whole), 0, 0
    for axiom in random.Random(0).sample(logical_axioms(ontology), 25):
        smaller, fresh = whole.changed((), [axiom]), Reasoner(ontology.changed((), [axiom]))
        assert rules(smaller) == rules(fresh)
        assert rules(smaller.changed([axiom], ())) == expected
        maintained, afresh = maintained + smaller.inferences, afresh + fresh.inferences
    assert maintained < afresh / 3
