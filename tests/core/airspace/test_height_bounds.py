"""The heights that branch and bound keeps for a square, against positions tested one by one."""

import numpy as np
import pytest

from uavgis.core.airspace.limits import Airspace
from uavgis.core.airspace.tether import Tether
from uavgis.core.airspace.violations import NEAR_A_LIMIT

SLOPE = 0.4  # of the ground, up to the east
TOP_M = 200.0
OTHER = (20.0, -10.0, 170.0)
#: An airspace, and its rule for x, y and altitude.
LIMITS = {
    "tether": (
        Airspace(tether=Tether.at(0, 0, 0, 150), clearance_m=20),
        lambda x, y, z: x**2 + y**2 + z**2 <= 129.99**2,
    ),
    "separation": (
        Airspace(others=(OTHER,), separation_m=90),
        lambda x, y, z: (x - OTHER[0]) ** 2 + (y - OTHER[1]) ** 2 + (z - OTHER[2]) ** 2 >= 90.01**2,
    ),
}


def narrowed(airspace, x, y, half_m):
    ground_m = SLOPE * (x - half_m), SLOPE * (x + half_m)
    return airspace.narrow_heights_m(
        (x, y, half_m), ground_m, np.zeros(len(x)), np.full(len(x), TOP_M)
    )


@pytest.mark.parametrize("limit", LIMITS)
def test_no_allowed_position_is_cut_off(limit):
    airspace, allows = LIMITS[limit]
    random = np.random.default_rng(0)
    centre_x, centre_y = random.uniform(-150, 150, (2, 400))
    half_m = random.uniform(1, 30, 400)
    low_m, high_m = narrowed(airspace, centre_x, centre_y, half_m)

    x = centre_x + half_m * random.uniform(-1, 1, (500, 400))
    y = centre_y + half_m * random.uniform(-1, 1, (500, 400))
    height_m = random.uniform(0, TOP_M, x.shape)
    kept = (low_m <= height_m) & (height_m <= high_m)
    assert kept[allows(x, y, SLOPE * x + height_m)].all()
    assert not kept.all()


def test_near_the_top_of_a_tether_a_square_gets_no_more_height_than_its_nearest_corner():
    """A looser bound leaves thousands of nodes there that can be neither pruned nor reached."""
    along_m = np.array([2.0, 5, 20])
    level_m = np.zeros(3)
    squares = along_m, along_m, np.full(3, 0.5)
    tether = Tether.at(0, 0, 0, 100)
    bound_m = tether.height_bound_m(squares, (level_m, level_m), np.full(3, TOP_M), 0.0)
    at_corner_m = np.sqrt(100**2 - 2 * (along_m - 0.5) ** 2)
    assert (at_corner_m <= bound_m).all()
    assert bound_m == pytest.approx(at_corner_m, abs=0.01)


def test_the_clearance_shortens_a_tether():
    """The range less the clearance is 130 m, the hypotenuse of 50 m and 120 m."""
    airspace, _ = LIMITS["tether"]
    x, y = np.array([[0.0], [50]])
    assert narrowed(airspace, x, y, np.zeros(1))[1] == pytest.approx([120], abs=0.01)
    height_m = np.array([120.0])
    assert airspace.distance_to_limits(x, y, height_m, height_m)[0] == pytest.approx([0], abs=1e-9)
    assert airspace.violations(0, 50, 119.9, 119.9) == []
    assert airspace.violations(0, 50, 120.1, 120.1) == [NEAR_A_LIMIT]
