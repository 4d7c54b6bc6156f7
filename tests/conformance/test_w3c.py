import pytest

from tests.conformance.suites import ACCEPTED, EXPECTED_FAILURES, ON_EVERY_ENGINE, REFUSALS, SIZES, failures
from tests.conformance.suites import tests as all_tests
from tests.support.engines import OTHER_ENGINES, sample

_PLAIN = [(suite, {"disabled_optimisations": ["all"]}) for suite in ("R2RML", "evaluation", "entailment")]


@pytest.mark.parametrize(("suite", "settings"), [*((suite, {}) for suite in SIZES), *_PLAIN])
def test_just_the_expected_tests_fail(corpus, scratch, tmp_path, suite, settings):
    names = all_tests(corpus)[suite]
    assert len(names) == SIZES[suite]
    failed = failures(corpus, suite, scratch, tmp_path, **settings)
    assert failed.keys() == EXPECTED_FAILURES.keys() & names.keys(), failed


@pytest.mark.parametrize("suite", ON_EVERY_ENGINE)
@pytest.mark.parametrize("engine", OTHER_ENGINES)
def test_another_engine_passes_them_too_or_refuses(corpus, scratch, tmp_path, engine, suite):
    refused, listed = REFUSALS[engine], {*EXPECTED_FAILURES, *REFUSALS[engine], *ACCEPTED[engine]}
    every = list(all_tests(corpus)[suite])
    names = {*sample(engine, every), *listed.intersection(every)}
    failed = failures(corpus, suite, scratch, tmp_path, names, on=OTHER_ENGINES[engine])
    assert failed.keys() == listed & names, failed
    for name in failed.keys() & refused.keys():
        assert failed[name].startswith("Unsupported") and refused[name] in failed[name]
