"""The map's ground, footprints, airspace and network. Each step returns its legend's entries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.airspace.volumes import closed_heights_m
from ..core.flight.route import base_of
from ..core.geometry.grids import lattice
from ..core.geometry.shapes import Bounds, Polygon
from ..core.progress import Progress
from ..core.results.footprints import circle, footprints
from ..core.results.line_layers import link_ends
from ..core.results.result import Result
from ..core.scenario.scenario import Scenario
from ..core.terrain.ground import Ground
from ..core.world import World
from .figures import Legend, halo
from .palette import BACKHAUL, INK, NO_FLY, SKIPPED, class_colours

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_HILLSHADE_PIXELS = 500
#: More launch segments than this are drawn as a raster, to keep vector formats small.
_MAX_VECTOR_SEGMENTS = 2000
#: A launch point is a segment of no length. It is drawn only if it is given this much.
_DOT_LENGTH_M = 0.01


def draw_hillshade(axes: Axes, ground: Ground, view: Bounds) -> None:
    """Shade the terrain as if lit from the north-west, and leave its voids blank."""
    if not ground.has_altitudes:
        return
    x, y = lattice(view, _HILLSHADE_PIXELS)
    slope_north, slope_east = np.gradient(ground.altitude_m(x, y), y[:, 0], x[0])
    # Lambertian shading with the relief exaggerated, scaled so that level ground is 1.
    facing_light = 1 + 1.2 * (slope_east - slope_north)
    brightness = facing_light / np.sqrt(1 + 3 * (slope_east**2 + slope_north**2))
    west, south, east, north = view
    axes.imshow(
        np.ma.masked_array(brightness, ~ground.is_known(x, y)),
        cmap="gray",
        vmin=-1.4,
        vmax=1.25,
        origin="lower",
        extent=(west, east, south, north),
        zorder=0,
    )


def draw_footprints(axes: Axes, result: Result, progress: Progress) -> Legend:
    """Draw where each QoS class is covered. The legend has the strictest first."""
    names = result.classes.names
    shapes = footprints(result, progress)
    # Footprints with terrain shadows have many edges, and those of the classes lie on one another.
    line_width = 0.5 if result.scenario.world.ground.obstructs else 1.2
    alpha = min(48, 66 // len(names))
    legend = []
    for index, colour in enumerate(class_colours(len(names))):
        polygons = [polygon for shape in shapes[index :: len(names)] for polygon in shape]
        if polygons:
            patch = _draw_polygons(
                axes,
                polygons,
                facecolor=f"{colour}{alpha:02x}",
                edgecolor=colour,
                linewidth=line_width,
                zorder=2,
            )
            legend.append((patch, f"Coverage: {names[index]}"))
    return legend[::-1]


def draw_zones(axes: Axes, world: World) -> Legend:
    """Draw the no-fly zones, those that close only some usable heights, and the allowed area."""
    zoning = world.airspace.zoning
    outline = {"edgecolor": NO_FLY, "linewidth": 1, "zorder": 1}
    artists = {}
    for volume in zoning.volumes:
        floor_m, _ = closed_heights_m(volume.height_m, volume.altitude_m, world.ground.highest_m)
        if volume.spans_all_heights:
            artists["No-fly zone"] = _draw_polygons(
                axes, volume.polygons, facecolor=NO_FLY + "18", hatch="//", **outline
            )
        elif floor_m <= world.max_height_m:
            artists["No-fly at some heights"] = _draw_polygons(
                axes, volume.polygons, facecolor=NO_FLY + "10", linestyle="--", **outline
            )
    if zoning.allowed:
        artists["Allowed area"] = _draw_boundary(axes, zoning.allowed, "--")
    return _legend(artists)


def draw_tether(axes: Axes, scenario: Scenario) -> Legend:
    """Draw the maximum range round a single base, or else the launch sites."""
    from matplotlib.collections import LineCollection

    tether = scenario.world.airspace.tether
    if tether is None:
        return []
    if scenario.base is not None:
        ring = circle(*scenario.base, tether.range_m * tether.scale_factor)
        return [(_draw_boundary(axes, [[ring]], ":"), "Maximum range")]

    ends = [tether.sites.start[:2], tether.sites.end[:2] + _DOT_LENGTH_M]
    segments = tether.scale_factor * np.transpose(ends, (2, 0, 1))  # (segments, 2 ends, x and y)
    is_point = np.ptp(segments, axis=1).max(axis=1) < 2 * _DOT_LENGTH_M
    sites = LineCollection(
        list(segments),
        colors=SKIPPED,
        linewidths=np.where(is_point, 5, 0.6).tolist(),
        capstyle="round",
        zorder=1.5,
        rasterized=len(segments) > _MAX_VECTOR_SEGMENTS,
    )
    return [(axes.add_collection(sites, autolim=False), "Launch sites")]


def draw_flights(axes: Axes, result: Result) -> Legend:
    """Draw the mission's routes, and each point from which a UAV takes off."""
    scenario = result.scenario
    artists: dict[str, Artist] = {}
    for route in result.mission.flown:
        x, y, _ = route.points.T
        (artists["Route"],) = axes.plot(x, y, color=INK, lw=1.5, path_effects=halo(), zorder=5)
    bases = {base_of(scenario, position) for position, _ in result.new_uavs}
    if scenario.base is not None:  # even if no UAV is placed
        bases.add(complex(*scenario.base))
    for base in bases:
        if base is not None:
            artists["Base"] = _draw_marker(axes, base.real, base.imag, "s", INK, size=8, zorder=5)
    return _legend(artists)


def draw_backhaul(axes: Axes, result: Result) -> Legend:
    """Draw the backhaul links and the gateways."""
    backhaul = result.scenario.network.backhaul
    if backhaul is None:
        return []
    artists: dict[str, Artist] = {}
    for ends in link_ends(result):
        x, y, _ = ends.T
        (artists["Backhaul link"],) = axes.plot(x, y, "--", color=BACKHAUL, lw=1.8, zorder=5)
    for gateway in backhaul.gateways:
        artists["Gateway"] = _draw_marker(axes, gateway.x, gateway.y, "D", BACKHAUL, size=8)
    return _legend(artists)


def draw_transmitters(axes: Axes, result: Result) -> Legend:
    """Draw the existing sites and the UAVs."""
    artists = {}
    for cell in result.transmitters:
        x, y, _ = cell.position
        if cell.existing:
            artists["Existing site"] = _draw_marker(axes, x, y, "^", INK, size=10)
        else:
            artists["UAV"] = _draw_marker(axes, x, y, "*", INK, size=17)
    return _legend(artists)


def _legend(artists: dict[str, Artist]) -> Legend:
    return [(artist, label) for label, artist in artists.items()]


def _draw_marker(
    axes: Axes, x: float, y: float, shape: str, colour: str, size: float, zorder: float = 6
) -> Artist:
    (marker,) = axes.plot(
        x, y, shape, color=colour, markeredgecolor="white", markersize=size, zorder=zorder
    )
    return marker


def _draw_boundary(axes: Axes, polygons: Sequence[Polygon], linestyle: str) -> Artist:
    return _draw_polygons(
        axes, polygons, facecolor="none", edgecolor=INK, linewidth=1, linestyle=linestyle, zorder=4
    )


def _draw_polygons(axes: Axes, polygons: Sequence[Polygon], **style: Any) -> Artist:
    """Draw polygons whose holes wind against their outlines, as those from GEOS do."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    rings = [Path(ring, closed=True) for polygon in polygons for ring in polygon]
    return axes.add_artist(PathPatch(Path.make_compound_path(*rings), **style))
