"""The comparison itself: what counts as a break."""

import pytest

from release.pins import breaks, members, positions, shape


@pytest.mark.parametrize(
    ("then", "now"),
    [
        (members("ab"), members("cba")),
        (positions("ab"), positions("abc")),
        ({"required": ["a", "b"]}, {"required": ["a"]}),
        (shape([{"a": 1}]), shape([{"a": 0.5, "b": ""}, {"a": None}])),
        ({"score": 0.5}, {"score": 0.5001}),
    ],
)
def test_additions_pass(then, now):
    assert not list(breaks(then, now))


@pytest.mark.parametrize(
    ("then", "now"),
    [
        (members("ab"), members("a")),
        (positions("ab"), positions("acb")),
        ({"required": ["a"]}, {"required": ["a", "b"]}),
        (shape([{"a": 1}]), shape([{"a": "1"}])),
        (shape([{"a": 1}]), shape([{"a": None}])),
        (shape([{"a": 1}]), shape([{"a": 1}, {}])),
        (shape([[{"a": 1}]]), shape([[{"b": 1}]])),
        ({"score": 0.5}, {"score": 0.501}),
        ({"score": 0.5}, {"score": float("nan")}),
        ({"irregular": False}, {"irregular": 0}),
        ({"timing": None}, {"timing": "diastolic"}),
        ([1, 2], [1, 2, 3]),
    ],
)
def test_removals_and_changes_fail(then, now):
    assert list(breaks(then, now))
