"""The checked inputs of one run, in local metres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..airspace.zone_register import ZoneRegister
from ..demand.areas import AreaDemand
from ..demand.rows import Demand
from ..demand.users import Users
from ..geometry.antimeridian import InputMap
from ..geometry.crs import Crs
from ..geometry.frame import Frame
from ..geometry.shapes import Bounds
from ..network.limits import NetworkLimits
from ..network.transmitter import Transmitter
from ..options import Options
from ..options.stored import StoredSettings
from ..radio.link_budget import LinkBudget
from ..world import World
from .land_cover import UserAreaTypes


@dataclass(frozen=True)
class Scenario:
    """All that a search or an evaluation needs, checked and in the local frame."""

    #: The name of the users' layer.
    name: str
    options: Options
    #: The CRS of the users' layer.
    crs: Crs
    frame: Frame
    demand: Demand
    users: Users
    #: The users' polygons or cells; None if the users count as points.
    areas: AreaDemand | None
    #: Whether the rows are polygons or cells, however small.
    has_outlines: bool
    #: Which users lie with the rest, and not far off as a failed geocode does.
    nearby: np.ndarray
    #: None without land cover.
    area_types: UserAreaTypes | None
    world: World
    link_budget: LinkBudget
    network: NetworkLimits
    existing: list[Transmitter]
    #: The UAVs to evaluate; None for a search.
    given: list[Transmitter] | None
    #: The x and y of the one base, if it was given.
    base: tuple[float, float] | None
    #: The box within which the zones and the ground were read.
    known_bounds: Bounds
    zones: ZoneRegister
    #: Whether the DEM's altitudes are above the ellipsoid, and not the sea.
    above_ellipsoid: bool
    #: Whether the input counts longitude on past 180 degrees.
    past_180: bool
    #: The settings of the plan that the given positions came from.
    planned_with: StoredSettings | None
    warnings: list[str]

    @property
    def has_base(self) -> bool:
        """Whether the UAVs have somewhere to take off: a base, or launch sites."""
        return self.base is not None or self.options.launch_from is not None

    @property
    def input_map(self) -> InputMap:
        """The way from the local frame back to the users' CRS."""
        return InputMap(self.frame, self.crs, self.past_180)
