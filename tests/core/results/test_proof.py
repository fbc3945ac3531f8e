"""The status and the verdict claim just what the bound proves."""

import pytest

from uavgis.core.results.text import verdict

from ..scenes import users_at
from .plans import tabulated

TARGET = {"target_coverage": 90}


@pytest.mark.parametrize(
    ("xs", "options", "claims", "status"),
    [
        ([100], {}, {"bound": 60}, "optimal"),
        ([100], {}, {"bound": 60, "expired": True}, "optimal"),
        ([100], {}, {"bound": 60.01}, "heuristic"),
        ([100], {}, {"bound": 60.01, "expired": True}, "time_limit"),
        ([100], {"gap": 0.1}, {"bound": 66}, "within_gap"),
        ([100], {"gap": 0.1}, {"bound": 66.1}, "heuristic"),
        ([100, 500], TARGET, {"bound": 95, "at_least": 2}, "optimal"),
        # One UAV might have reached the target.
        ([100, 500], TARGET, {"bound": 95, "at_least": 1}, "heuristic"),
        # With more time, more UAVs might have reached it.
        ([100], TARGET, {"bound": 60, "expired": True}, "time_limit"),
        ([100], TARGET, {"bound": 60}, "heuristic"),
        # No more UAVs are allowed, or more are proven not to help.
        ([100], {**TARGET, "uavs": 1}, {"bound": 60, "expired": True}, "optimal"),
        ([100], TARGET, {"bound": 60, "bound_for": lambda _: 60}, "optimal"),
    ],
)
def test_the_status(xs, options, claims, status):
    assert tabulated(xs, options=options, **claims).summary["status"] == status


@pytest.mark.parametrize(("percent", "reached"), [(60, True), (60.01, False)])
def test_a_target_is_reached_only_in_full(percent, reached):
    result = tabulated([100], options={"target_coverage": percent}, bound=60, at_least=1)
    assert result.summary["target"]["reached"] == reached


@pytest.mark.parametrize(("options", "bound"), [({}, 100), ({"capacity": 70}, 70)])
def test_no_bound_is_above_what_could_be_served(options, bound):
    assert tabulated([100], options=options, bound=1000).summary["upper_bound"] == bound


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (60, "Proven best: no allowed position covers more."),
        (60.0001, "Within 0.01% of the optimum"),
        (75, "Within 20.00% of the optimum: no allowed position covers more than 75."),
        (90, "Within 33.34% of the optimum"),
    ],
)
def test_the_gap_is_a_share_of_the_bound_and_is_rounded_up(bound, words):
    assert verdict(tabulated([100], bound=bound)).startswith(words)


def test_a_plan_that_covers_nobody_is_given_no_gap():
    result = tabulated([9000], users_at([0, 50], 0), bound=2)
    assert verdict(result) == "Not proven best: no allowed position covers more than 2."


NONE_FOUND = "no further position was found that adds anyone"


@pytest.mark.parametrize(
    ("xs", "options", "claims", "words"),
    [
        ([100], {"uavs": 3}, {"bound": 60}, "Placed 1 of 3 UAVs: another would add nobody."),
        ([100], {"uavs": 3}, {"bound": 60, "expired": True}, "another would add nobody"),
        ([100], {"uavs": 3}, {"bound": 61}, f"Placed 1 of 3 UAVs: {NONE_FOUND}."),
        ([100], {"uavs": 3}, {"bound": 60, "bound_failed": True}, NONE_FOUND),
        ([100], {"uavs": 3, "method": "es"}, {}, NONE_FOUND),
        ([100], TARGET, {"bound": 60, "bound_for": lambda _: 60}, "another would add nobody"),
        ([100], TARGET, {"bound": 60, "bound_for": lambda uavs: 60 * uavs}, NONE_FOUND),
        ([], {}, {"bound": 0}, "Nobody can be covered, so no UAV is placed. No user is within"),
        ([], {}, {"bound": 5}, "No position was found that covers anyone"),
        ([], {}, {"bound": 5}, "No user was found within reach"),
        ([], TARGET, {"bound": 0, "bound_for": lambda uavs: uavs}, "No position was found"),
    ],
)
def test_that_another_uav_would_not_help_is_said_only_with_proof(xs, options, claims, words):
    assert words in " ".join(tabulated(xs, options=options, **claims).summary["warnings"])


def test_the_verdict_names_the_fleet_that_the_bound_is_for():
    assert "no allowed fleet of 3 covers more than 99" in verdict(
        tabulated([100, 500], options={"uavs": 3}, bound=99)
    )


def test_a_target_that_lost_a_uav_has_the_bound_of_those_that_remain():
    claims = {"bound": 100, "bound_for": lambda uavs: 65 * uavs}
    assert tabulated([100], options=TARGET, **claims).summary["upper_bound"] == 65


def test_the_bound_of_no_uav_says_nothing_of_one():
    result = tabulated([], options=TARGET, bound=0, bound_for=lambda uavs: uavs)
    assert verdict(result) == "Not proven best: a UAV might add someone."
