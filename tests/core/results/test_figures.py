"""The figures of small plans, which can be checked by hand."""

from statistics import NormalDist

import numpy as np
import pytest

from uavgis.core.demand.areas import AreaDemand
from uavgis.core.network.association import Association
from uavgis.core.network.state import NetworkState
from uavgis.core.progress import Progress
from uavgis.core.results.recount import Recount, median_points
from uavgis.core.results.text import describe
from uavgis.core.results.text_tables import uav_table
from uavgis.core.revise import MapUav, rescored

from ... import oracle
from ..scenes import users_at
from .plans import ROAD, tabulated


def column(result, name, layer="uavs"):
    return [row[name] for row in result.summary[layer]]


def test_a_shared_user_is_added_by_the_first_uav_and_covered_by_the_best():
    result = tabulated([500, 150])
    assert column(result, "w_covered") == [35, 60]
    assert column(result, "w_added") == [65, 30]
    headings, *rows = uav_table(result)
    assert [row[headings.index("total")] for row in rows] == ["65.0%", "95.0%"]


def test_a_margin_is_that_of_the_weakest_user_who_has_any_weight():
    result = tabulated([0], users_at([0, 100, 250], 0, weight=[1, 1, 0]))
    margin_db = pytest.approx(oracle.snr(100, 120) - 50, abs=1e-6)
    assert column(result, "margin_db") == column(result, "margin_db", "classes") == [margin_db]


def test_expected_coverage_counts_those_who_are_not_covered_too():
    result = tabulated([100], options={"reliability": 90, "shadowing_db": 8})
    spare_db = oracle.snr(np.abs(ROAD.x - 100), 120) - 50
    probability = np.array([NormalDist(0, 8).cdf(db) for db in spare_db])
    assert result.user_columns()["p_covered"] == pytest.approx(probability, abs=1e-6)
    assert result.summary["w_expected"] == pytest.approx(probability @ ROAD.weight, abs=1e-4)
    assert result.summary["w_expected"] > result.summary["w_covered"]


def test_the_link_budget_adds_up():
    options = {"reliability": 90, "shadowing_db": 8, "gain_db": 3, "user_tx_power_dbm": 23}
    (budget,) = tabulated([100], options=options).summary["link_budget"]
    downlink_db = 30 + 3 + 120 - 50 - 8 * NormalDist().inv_cdf(0.9)
    assert budget["downlink"]["max_loss_db"] == pytest.approx(downlink_db)
    assert budget["uplink"]["max_loss_db"] == pytest.approx(downlink_db - 7)
    assert budget["limited_by"] == "uplink"


def test_the_cost_of_interference_is_against_the_same_uavs():
    result = tabulated([100, 500], options={"channels": 1})
    assert (result.summary["w_covered"], result.summary["w_clear"]) == (0, 95)
    assert "Lost to interference: 95." in describe(result)


def test_an_area_is_covered_if_half_of_it_is():
    owner = np.array([0, 0, 0, 1, 1, 1])
    part = np.array([0.45, 0.25, 0.3, 0.1, 0.45, 0.45])
    margin_db = np.array([9.0, -4, 2, -1, 5, -3])
    covered = margin_db >= 0
    association = Association(covered, 0 * owner, margin_db, margin_db, part, margin_db)
    pieces = AreaDemand(users_at([0, 1], 0), np.zeros((4, 6), complex), owner, part)
    points = users_at(np.arange(6), 0, weight=part)
    of_users = association[median_points(association, pieces)]
    count = Recount(points, NetworkState([], association, covered), pieces, of_users)
    assert count.user_association.margin_db.tolist() == [2, -1]
    assert count.mean_by_user(covered) == pytest.approx([0.75, 0.45])


def test_ids_may_have_gaps():
    uavs = [MapUav(100, 0, 120, uav_id=2), MapUav(700, 0, 150, uav_id=7)]
    result = rescored(tabulated([100]), uavs, Progress())
    assert result.user_columns()["uav_id"][:4].tolist() == [2, 2, 2, 7]
    assert column(result, "uav_id", "classes") == [2, 7]
    assert [row[0] for row in uav_table(result)[1:]] == ["2", "7"]
    assert "UAV 7 is above the maximum height." in result.summary["warnings"]
