"""Build a `Scenario`: bring the layers and the options together in one local frame."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..airspace.closed_sky import explaining_closed_sites
from ..airspace.endurance import RoundTripLimit, longest_round_trip_s
from ..airspace.from_launch_sites import tether_to_sites
from ..airspace.from_zones import read_zoning
from ..airspace.limits import Airspace
from ..airspace.projection import Projector
from ..airspace.tether import Tether
from ..airspace.zone import ELLIPSOID
from ..airspace.zone_register import ZoneRegister
from ..demand.rows import read_demand
from ..geometry.frame import Frame
from ..geometry.toolkit import Toolkit
from ..io.layers import check_size
from ..options import Options
from ..progress import Progress
from ..radio.from_options import build_link_budget
from ..world import World, open_world
from .elevation import Elevation, read_elevation
from .extent import Extent, Point, reach_in_frame_m
from .infrastructure import Infrastructure, read_infrastructure
from .land_cover import most_open_type, with_land_cover
from .layers import Layers
from .locate import LocatedUsers, crs_of_users, locate_users
from .scenario import Scenario


def build_scenario(
    layers: Layers, options: Options, toolkit: Toolkit, progress: Progress
) -> Scenario:
    """Read and check every input, so that nothing after this can fail for bad input.

    The users come first, since they fix the frame. With the sites, they fix the extent within
    which the land cover is read. That says how far a signal reaches, and so how much of the DEM is
    read. The airspace comes last, since its altitudes need the DEM.
    """
    warnings = list(layers.warnings)
    points = layers.users
    check_size(points.table.name, len(points.x))
    crs = crs_of_users(points)
    world = open_world(options)
    link_budget = build_link_budget(options, world.radio)
    demand = read_demand(points, options, link_budget, warnings)
    located = locate_users(points, demand, world, toolkit, warnings)
    environment = options.environment
    if layers.land_cover is not None:  # until it is read, allow for the farthest reach
        environment = most_open_type(options)
        world = world.with_radio(world.radio.in_environment(environment))
    fixed = read_infrastructure(
        layers, options, located, demand.requirements, world, environment, warnings
    )
    area_types = None
    if layers.land_cover is not None:
        widest = _extent(layers, options, located, fixed, world)
        world, area_types = with_land_cover(
            world, layers.land_cover, located, widest, options, warnings, progress.paused_at(0)
        )
        fixed = fixed.in_environment(area_types.prevailing)

    extent = _extent(layers, options, located, fixed, world)
    elevation = Elevation()
    if layers.dem is not None:
        tether_base = None if options.max_range is None else fixed.base
        elevation = read_elevation(layers.dem, located, extent, tether_base, warnings, progress)
    projector = _projector(located.frame, extent, located.nearby, options.clearance)
    airspace, zones = _read_airspace(layers, options, projector, elevation, fixed.base, warnings)
    world = replace(
        world, scale_factor=located.frame.scale_factor, ground=elevation.ground, airspace=airspace
    )
    return Scenario(
        name=points.table.name,
        options=options,
        crs=crs,
        frame=located.frame,
        demand=demand,
        users=located.users,
        areas=located.areas,
        has_outlines=points.outlines is not None,
        nearby=located.nearby,
        area_types=area_types,
        world=world,
        link_budget=link_budget,
        network=fixed.network,
        existing=fixed.existing,
        given=fixed.given,
        base=fixed.base,
        known_bounds=elevation.clip(projector.near),
        zones=zones,
        above_ellipsoid=elevation.datum == ELLIPSOID,
        past_180=crs.geographic and bool(points.x[demand.used].max() > 180),
        planned_with=layers.planned_with,
        warnings=warnings,
    )


def _extent(
    layers: Layers, options: Options, located: LocatedUsers, fixed: Infrastructure, world: World
) -> Extent:
    has_launch_sites = layers.launch_from is not None
    return Extent(
        users=located.users,
        reach_m=reach_in_frame_m(world, located),
        fixed_points=fixed.points,
        launch_range_m=(options.max_range or 0.0) if has_launch_sites else 0.0,
        has_routes=has_launch_sites or fixed.base is not None,
        footprint_corners=fixed.footprint_corners(world, located.users),
    )


def _projector(frame: Frame, extent: Extent, nearby: np.ndarray, clearance_m: float) -> Projector:
    """Make the projector for zones: round all the users, and finest round those `nearby`."""
    everyone = np.ones_like(nearby)
    return Projector(
        frame,
        window=extent.zone_window(everyone, clearance_m),
        near=extent.zone_window(nearby, clearance_m),
    )


def _read_airspace(
    layers: Layers,
    options: Options,
    projector: Projector,
    elevation: Elevation,
    base: Point | None,
    warnings: list[str],
) -> tuple[Airspace, ZoneRegister]:
    """Read the zones, and then the tether, whose launch sites must lie outside them."""
    zoning, zones = read_zoning(
        layers.zone_files,
        projector,
        elevation.datum,
        options.clearance,
        warnings,
        ignore=options.ignore_zone or (),
    )
    airspace = Airspace(
        zoning=zoning,
        known_ground=elevation.known_ground,
        clearance_m=options.clearance,
        separation_m=options.separation,
        scale_factor=projector.frame.scale_factor,
    )
    ground = elevation.ground
    range_m = options.max_range
    tether = None
    if range_m is not None and layers.launch_from is not None:
        with explaining_closed_sites(layers.launch_from, zones, ground, warnings):
            tether = tether_to_sites(layers.launch_from, projector, airspace, ground, range_m)
    elif range_m is not None and base is not None:
        ground_m = float(ground.altitude_m(*base))
        tether = Tether.at(*base, ground_m, range_m, float(airspace.scale_factor.at(*base)))
    round_trip = _round_trip_limit(options, tether, base, airspace)
    return replace(airspace, tether=tether, round_trip=round_trip), zones


def _round_trip_limit(
    options: Options, tether: Tether | None, base: Point | None, airspace: Airspace
) -> RoundTripLimit | None:
    """Return the limit that the endurance sets round the tether's sites, or else the base."""
    if options.endurance is None:
        return None
    if tether is None and base is not None:
        tether = Tether.at(*base, 0.0, math.inf, float(airspace.scale_factor.at(*base)))
    limit_s = longest_round_trip_s(options.endurance)
    return None if tether is None else RoundTripLimit(tether, limit_s, options.speed)
