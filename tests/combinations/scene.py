"""A scene in plain geometry: who is covered from where, and where a UAV may be.

Nothing here calls uavgis. Horizontal points are complex numbers, x + iy, in true metres.
"""

import itertools
from dataclasses import dataclass, field
from typing import Callable, NamedTuple

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from .. import oracle

#: The DEM's first node, and the distance between its nodes.
DEM_ORIGIN_M, DEM_CELL_M = -3000.0, 100.0
_EFFECTIVE_EARTH_RADIUS_M = 8_494_667


class Cell(NamedTuple):
    """A UAV or a mast. Channel 0 is one of its own."""

    at: complex
    height_m: float
    channel: int = 0
    capacity: float = np.inf


class Zone(NamedTuple):
    shape: shapely.Geometry
    floor_m: float
    top_m: float


def point(at):
    return shapely.Point(at.real, at.imag)


@dataclass
class Scene:
    """What a case's options and layers mean. The defaults are those of an option left out."""

    #: The demand as points, with many for each area. `row` is each one's row of the input.
    at: np.ndarray = None
    weight: np.ndarray = None
    row: np.ndarray = None
    has_areas: bool = False
    #: For each row: the required downlink SNR, with the fade margin; and its extra loss.
    required_db: np.ndarray = None
    extra_loss_db: np.ndarray = None

    #: Takes the users' points, their distances, and the UAV's heights above their ground.
    path_loss_db: Callable = None
    #: The SNR with no loss at all.
    budget_db: float = 0.0
    #: What the uplink adds to the required SNR.
    uplink_db: float = 0.0
    wavelength_m: float = 0.15
    user_height_m: float = 0.0
    dem: np.ndarray = None

    min_height_m: float = 10.0
    max_height_m: float = np.inf
    zones: list = field(default_factory=list)
    ceilings: list = field(default_factory=list)
    allowed: shapely.Geometry = None
    clearance_m: float = 0.0
    separation_m: float = 30.0
    #: The base, or the launch sites.
    launch: shapely.Geometry = None
    max_range_m: float = np.inf
    speed: float = 10.0
    endurance_s: float = np.inf

    masts: list = field(default_factory=list)
    capacity: float = np.inf
    channels: int = 0
    gateways: list = field(default_factory=list)
    backhaul_range_m: float = np.inf

    _snr_db: dict = field(default_factory=dict)

    def ground_m(self, at):
        if self.dem is None:
            return np.zeros(np.shape(at))
        node = (np.atleast_1d(at) - DEM_ORIGIN_M * (1 + 1j)) / DEM_CELL_M
        altitude_m = map_coordinates(self.dem, [node.imag, node.real], order=1, mode="nearest")
        return altitude_m.reshape(np.shape(at))

    def altitude_m(self, cell):
        return float(self.ground_m(cell.at)) + cell.height_m

    def slant_m(self, one, other):
        return np.hypot(abs(one.at - other.at), self.altitude_m(one) - self.altitude_m(other))

    def snr_db(self, cell):
        """Return each point's SNR. Hills are left out where it is too weak to matter anyway."""
        if cell[:2] not in self._snr_db:
            ground_m = self.ground_m(self.at)
            distance_m = np.abs(self.at - cell.at)
            loss_db = self.path_loss_db(self.at, distance_m, self.altitude_m(cell) - ground_m)
            snr_db = self.budget_db - loss_db - self.extra_loss_db[self.row]
            if self.dem is not None:
                least_db = -25 if self.channels else self.required_db.min() - 1
                for index in np.flatnonzero(snr_db > least_db):
                    user = self._path_end(self.at[index], ground_m[index], self.user_height_m)
                    uav = self._path_end(cell.at, self.ground_m(cell.at), cell.height_m)
                    snr_db[index] -= oracle.hill_loss(
                        self.dem, DEM_CELL_M, user, uav, self.wavelength_m
                    )
            self._snr_db[cell[:2]] = snr_db
        return self._snr_db[cell[:2]]

    def _path_end(self, at, ground_m, height_m):
        node = (at - DEM_ORIGIN_M * (1 + 1j)) / DEM_CELL_M
        return node.real, node.imag, float(ground_m), height_m

    def covers(self, uavs, spare_db):
        """Return whether each mast and UAV covers each point, with so much signal to spare."""
        cells = [*self.masts, *uavs]
        snr_db = np.reshape([self.snr_db(cell) for cell in cells], (len(cells), len(self.at)))
        channel = np.array([cell.channel for cell in cells])
        interferes = (channel[:, None] == channel) & (channel > 0) & ~np.eye(len(cells), dtype=bool)
        sinr_db = snr_db - 10 * np.log10(1 + interferes @ 10 ** (snr_db / 10))
        return np.minimum(snr_db - self.uplink_db, sinr_db) >= self.required_db[self.row] + spare_db

    def covered(self, uavs, spare_db):
        return self.weight @ self.covers(uavs, spare_db).any(axis=0)

    def served(self, uavs, spare_db):
        """Return the maximum flow from users to cells, as the least cut: some cells are full."""
        if self.capacity == np.inf:
            return self.covered(uavs, spare_db)
        covers = self.covers(uavs, spare_db)
        capacity = np.array([cell.capacity for cell in [*self.masts, *uavs]])
        cuts = np.array(list(itertools.product([False, True], repeat=len(capacity))), bool)
        return min(capacity[full].sum() + self.weight @ covers[~full].any(axis=0) for full in cuts)

    def broken_limits(self, uav, spare_m):
        """Name the limits on position that a UAV does not keep with so much room to spare."""
        here, height_m = point(uav.at), uav.height_m
        room_m = self.clearance_m + spare_m
        kept = {
            "height": self.min_height_m + spare_m <= height_m <= self.max_height_m - spare_m,
            "zone": all(self._from_zone_m(uav, zone) >= room_m for zone in self.zones),
            "ceiling": all(
                height_m <= top_m - spare_m or _outside_m(here, shape) >= spare_m
                for shape, top_m in self.ceilings
            ),
            "allowed area": self.allowed is None or -_outside_m(here, self.allowed) >= room_m,
            "separation": all(
                self.slant_m(uav, mast) >= self.separation_m + spare_m for mast in self.masts
            ),
        }
        if self.launch is not None:
            xy = shapely.get_coordinates(shapely.segmentize(self.launch, 1.0))
            sites = xy[:, 0] + 1j * xy[:, 1]
            distance_m = np.abs(sites - uav.at)
            slant_m = np.hypot(distance_m, self.altitude_m(uav) - self.ground_m(sites))
            kept["range"] = slant_m.min() <= self.max_range_m - room_m
            flight_s = 60 + 2 * (distance_m.min() + room_m) / self.speed
            flight_s += (height_m + room_m) * (1 / 2.5 + 1 / 1.5)
            if spare_m < 0:  # a plan need not keep the clearance from this limit
                flight_s -= self.clearance_m * (2 / self.speed + 1 / 2.5 + 1 / 1.5)
            kept["endurance"] = flight_s <= 0.7 * self.endurance_s
        return [name for name, is_kept in kept.items() if not is_kept]

    def _from_zone_m(self, uav, zone):
        under_m = zone.floor_m - uav.height_m if zone.floor_m else -np.inf
        return max(_outside_m(point(uav.at), zone.shape), under_m, uav.height_m - zone.top_m)

    def broken_by_fleet(self, uavs, spare_m):
        """Name the limits between UAVs that a fleet does not keep with so much room to spare."""
        pairs = itertools.combinations(uavs, 2)
        broken = []
        if any(self.slant_m(*pair) < self.separation_m + spare_m for pair in pairs):
            broken.append("separation")
        linked, waiting = list(self.gateways), list(uavs) if self.gateways else []
        for relay in linked:
            reached = [uav for uav in waiting if self.has_link(relay, uav, spare_m)]
            linked += reached
            waiting = [uav for uav in waiting if uav not in reached]
        return [*broken, "backhaul"] if waiting else broken

    def has_link(self, one, other, spare_m):
        """Return whether a hop is in range, and has 60% of its first Fresnel zone clear."""
        length_m = self.slant_m(one, other)
        t = np.linspace(0, 1, 400)
        ray_m = self.altitude_m(one) + t * (self.altitude_m(other) - self.altitude_m(one))
        bulge_m = t * (1 - t) * length_m**2 / (2 * _EFFECTIVE_EARTH_RADIUS_M)
        fresnel_m = 0.6 * np.sqrt(self.wavelength_m * length_m * t * (1 - t))
        clear_m = ray_m - bulge_m - fresnel_m - self.ground_m(one.at + t * (other.at - one.at))
        return length_m <= self.backhaul_range_m - spare_m and clear_m.min() >= spare_m


def _outside_m(here, shape):
    """Return the distance from a polygon, which is negative inside it."""
    return shape.boundary.distance(here) * (-1 if shape.contains(here) else 1)
