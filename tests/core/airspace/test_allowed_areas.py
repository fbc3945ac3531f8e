"""Allowed areas that are stacked in height, against membership of their union."""

from typing import NamedTuple

import numpy as np
import pytest

from uavgis.core.airspace.from_zones import read_zoning
from uavgis.core.airspace.limits import Airspace
from uavgis.core.airspace.projection import Projector
from uavgis.core.airspace.zone import (
    GROUND,
    PRESSURE,
    SEA,
    SURFACE,
    UNKNOWN,
    UNLIMITED,
    Level,
    Shapes,
    Zone,
    Zones,
)
from uavgis.core.errors import NoPositionError
from uavgis.core.geometry.crs import LOCAL
from uavgis.core.geometry.frame import Frame
from uavgis.gis.toolkit import GisToolkit

WINDOW = (-5000, -5000, 5000, 5000)
PROJECTOR = Projector(Frame(GisToolkit(), LOCAL), WINDOW, WINDOW)


class Box(NamedTuple):
    floor: Level
    top: Level
    west: float = -300
    east: float = 300
    south: float = -300
    north: float = 300

    def zone(self, number):
        x = [self.west, self.east, self.east, self.west, self.west]
        y = [self.south, self.south, self.north, self.north, self.south]
        ring = np.array([x, y], float).T
        return Zone(f"number {number}", Shapes([[ring]]), self.floor, self.top)

    def holds(self, x, y, height_m, ground_m):
        level_m = {GROUND: height_m, SEA: height_m + ground_m}
        is_over = (self.west < x) & (x < self.east) & (self.south < y) & (y < self.north)
        is_above_floor = self.floor.metres <= level_m[self.floor.above]
        return is_over & is_above_floor & (level_m[self.top.above] <= self.top.metres)


def airspace_of(boxes, clearance_m=0, datum=SEA, files=1):
    zones = [box.zone(number) for number, box in enumerate(boxes, 1)]
    allowed = [Zones(f"file {first}", zones[first::files], LOCAL) for first in range(files)]
    by_option = {"no_fly": [], "ceilings": [], "allowed_area": allowed}
    zoning, _ = read_zoning(by_option, PROJECTOR, datum, clearance_m, [])
    return Airspace(zoning, clearance_m=clearance_m)


def open_heights(airspace, x=0, ground_m=0, up_to_m=200):
    """Return the heights, of 0.5, 1.5 and so on, that are allowed over a point."""
    heights_m = np.arange(0.5, up_to_m)
    zeros = np.zeros(len(heights_m))
    room_m = airspace.distance_to_limits(x + zeros, zeros, heights_m, heights_m + ground_m)[0]
    return heights_m[room_m > 0].tolist()


def between(low_m, high_m):
    return np.arange(low_m + 0.5, high_m).tolist()


@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize("clearance_m", [0, 35])
def test_two_storeys_are_as_one(clearance_m, files):
    boxes = [Box(SURFACE, Level(60)), Box(Level(60), Level(120))]
    airspace = airspace_of(boxes, clearance_m, files=files)
    assert open_heights(airspace) == between(0, 120 - clearance_m)
    assert not airspace.violations(0, 0, 60, 60)


def test_a_higher_area_over_part_of_a_lower_one_raises_that_part():
    airspace = airspace_of([Box(SURFACE, Level(60)), Box(Level(60), Level(120), west=0)], 10)
    assert open_heights(airspace, x=11) == between(0, 110)
    assert open_heights(airspace, x=9) == open_heights(airspace, x=-100) == between(0, 50)


def test_a_gap_between_storeys_stays_closed():
    airspace = airspace_of([Box(SURFACE, Level(60)), Box(Level(61), Level(120))], 10)
    assert open_heights(airspace) == between(0, 50) + between(71, 110)


def test_the_weather_opens_no_gap_at_a_flight_level():
    seam = Level(1000, PRESSURE)
    airspace = airspace_of([Box(SURFACE, seam), Box(seam, Level(1500, PRESSURE))])
    assert open_heights(airspace, up_to_m=2000) == between(0, 1200)


@pytest.mark.parametrize(
    "limits", [(Level(60), UNKNOWN), (Level(120), Level(60)), (Level(60), Level(500, SEA))]
)
def test_an_area_in_doubt_adds_nothing_and_takes_nothing_away(limits):
    airspace = airspace_of([Box(SURFACE, Level(60)), Box(*limits)], datum=None)
    assert open_heights(airspace) == between(0, 60)
    with pytest.raises(NoPositionError, match="No position is left"):
        airspace_of([Box(SURFACE, limits[1]._replace(above=None))], datum=None)


def random_box(random, references):
    west, south = 100 * random.integers(-4, 0, 2)
    width, depth = 100 * random.integers(3, 7, 2)
    floor_m = 40 * random.integers(0, 4)
    top_m = floor_m + 40 * random.integers(1, 4)
    floor, top = (
        Level(float(metres + 500 * (above == SEA)), str(above))
        for metres, above in zip((floor_m, top_m), random.choice(references, 2))
    )
    floor = SURFACE if floor == Level(0) else floor
    top = UNLIMITED if random.random() < 0.1 else top
    return Box(floor, top, west, west + width, south, south + depth)


@pytest.mark.parametrize("clearance_m", [0, 12])
@pytest.mark.parametrize("references", [[GROUND], [SEA], [GROUND, SEA]])
@pytest.mark.parametrize("seed", range(4))
def test_random_stacks_allow_their_union_less_the_clearance(seed, references, clearance_m):
    random = np.random.default_rng(seed)
    boxes = [random_box(random, references) for _ in range(6)]
    airspace = airspace_of(boxes, clearance_m, files=1 + seed % 3)
    x, y = random.uniform(-400, 400, (2, 3000))
    height_m, ground_m = random.uniform(0, 250, 3000), random.uniform(470, 530, 3000)
    is_open = airspace.distance_to_limits(x, y, height_m, height_m + ground_m)[0] > 0

    def stays_inside(offsets):
        moved = [(x + dx, y + dy, height_m + dh, ground_m + dg) for dx, dy, dh, dg in offsets]
        return np.all([np.any([box.holds(*at) for box in boxes], axis=0) for at in moved], axis=0)

    rim = [0, *(clearance_m * np.exp(1j * np.linspace(0, 2 * np.pi, 17)))]
    rises_m = np.linspace(-clearance_m, clearance_m, 9)
    cylinder = stays_inside([(at.real, at.imag, dh, 0) for at in rim for dh in rises_m])
    # No cell is thinner than this box, in which height and altitude may change apart.
    ends_m = (-clearance_m - 0.02, clearance_m + 0.02)
    corners = [
        (dx, dy, dh, da - dh) for dx in ends_m for dy in ends_m for dh in ends_m for da in ends_m
    ]
    roomy = stays_inside(corners)
    assert roomy.sum() > 100
    assert not (is_open & ~cylinder).any()
    assert not (roomy & ~is_open).any()


def test_mixed_references_are_projected_once_for_each_level_and_not_each_pair(monkeypatch):
    calls = []
    to_local = Projector.to_local
    monkeypatch.setattr(
        Projector, "to_local", lambda *args, **more: calls.append(1) or to_local(*args, **more)
    )
    tops = [Level(50 + step, above) for step in range(8) for above in (GROUND, SEA)]
    airspace_of([Box(SURFACE, top) for top in tops])
    assert len(calls) < 3 * len(tops)


def test_areas_of_two_references_that_share_an_edge_leave_no_wall():
    boxes = [Box(SURFACE, Level(60), east=0), Box(SURFACE, Level(80, SEA), west=0, north=200)]
    assert open_heights(airspace_of(boxes, 10)) == between(0, 50)


def test_the_ground_rules_out_strata_but_none_that_a_position_is_in():
    random = np.random.default_rng(0)
    zoning = airspace_of([random_box(random, [GROUND, SEA]) for _ in range(6)]).zoning
    ranges_m = (0, 250), (490, 760)
    kept = {stratum[:2] for stratum in zoning.strata(*ranges_m, ground_m=(490, 510))}
    assert len(kept) < len(list(zoning.strata(*ranges_m))) / 2
    for height_m, ground_m in random.uniform((0, 490), (250, 510), (500, 2)):
        assert zoning.stratum_at(height_m, height_m + ground_m)[:2] in kept
