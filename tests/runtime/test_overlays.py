"""Versions of large mappings and sets behave as copies would."""

import random

from ontolive.runtime.overlays import difference, edited, updated


def test_versions_agree_with_copies_and_leave_earlier_ones_alone():
    rng = random.Random(0)
    mapping, members = dict.fromkeys(range(2000), 0), frozenset(range(2000))
    history = [(mapping, dict(mapping), members, set(members))]
    for step in range(150):
        mapping, copy, members, plain = history[-1]
        given, gone = ({rng.randrange(1980, 2100) for _ in range(rng.randint(0, 3))} for _ in range(2))
        copy = {key: value for key, value in (copy | dict.fromkeys(given, step)).items() if key not in gone}
        history.append(
            (
                updated(mapping, dict.fromkeys(given, step), gone),
                copy,
                edited(members, given, gone),
                plain - gone | given,
            )
        )
    assert {type(mapping) is dict for mapping, *_ in history[1:]} == {True, False}
    for mapping, copy, members, plain in history:
        assert (dict(mapping), len(mapping), set(members), len(members)) == (copy, len(copy), plain, len(plain))
        for key in range(1970, 2110):
            assert (mapping.get(key), key in mapping, key in members) == (copy.get(key), key in copy, key in plain)
        _, _, other, other_plain = rng.choice(history)
        assert (difference(members, other), members == other) == (plain - other_plain, plain == other_plain)
