import pytest

from tests.conformance.suites import EXPECTED_FAILURES, SIZES, failures
from tests.conformance.suites import tests as all_tests

_PLAIN = [(suite, {"disabled_optimisations": ["all"]}) for suite in ("R2RML", "evaluation", "entailment")]


@pytest.mark.parametrize(("suite", "settings"), [*((suite, {}) for suite in SIZES), *_PLAIN])
def test_just_the_expected_tests_fail(corpus, scratch, tmp_path, suite, settings):
    names = all_tests(corpus)[suite]
    assert len(names) == SIZES[suite]
    failed = failures(corpus, suite, scratch, tmp_path, **settings)
    assert failed.keys() == EXPECTED_FAILURES.keys() & names.keys(), failed
