"""What a plan says of its zones: those that were left out, and those that are in the way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from ..airspace import zone_kinds
from ..airspace.closed_sky import (
    TAKE_OFF_M,
    ClosedSky,
    Places,
    closed_share,
    limits_of_allowed_areas,
)
from ..airspace.permits import typed
from ..airspace.volumes import Band
from ..airspace.zone_register import LeftOut, ZoneRegister
from ..geometry.shapes import Position
from ..messages import TextTable, joined, listing
from ..scenario.scenario import Scenario
from .schema import LeftOutZone, Summary, ZoneFigures, served_weight

#: The words that follow "Left out", in the order in which the summary gives them.
_REASONS = {
    zone_kinds.IGNORED: "at your request",
    zone_kinds.ENDED: "as ended before {now}",
    zone_kinds.NO_RESTRICTION: "as having no restriction",
    zone_kinds.CLASS_G: "as class G",
    zone_kinds.INFORMATION_REGION: "as a flight information region",
}
_MAX_LISTED = 8
#: Zones get a warning if they close the sky over this share of the weight, and it seems to cost.
_MANY_USERS = 1 / 3
#: It seems to cost if this share is not served, or a UAV is this far from the nearest user.
_MANY_UNSERVED = 0.1
_FAR_OFF_M = 1000.0


def zone_figures(register: ZoneRegister) -> ZoneFigures:
    """Return the summary's `zones`."""
    figures = ZoneFigures(read=register.read, near=register.near, passed_over=register.passed_over)
    if register.left_out:
        figures["left_out"] = [
            LeftOutZone(
                name=filed.title, file=filed.file.name, kinds=list(filed.zone.kinds), reason=reason
            )
            for filed, reason in _distinct(register.left_out)
        ]
    if any(reason == zone_kinds.ENDED for _, reason in register.left_out):
        figures["as_of"] = register.now.isoformat(timespec="seconds")
    return figures


def left_out_lines(register: ZoneRegister) -> list[str]:
    """Name the zones that were left out, with a line for each reason."""
    lines = []
    for reason, words in _REASONS.items():
        zones = _distinct([zone for zone in register.left_out if zone.reason == reason])
        counts = Counter(typed(zone.filed.title) for zone in zones)
        titles = [title if n == 1 else f"{title} ({n} zones)" for title, n in counts.items()]
        if titles:
            why = words.format(now=_moment(register.now))
            lines.append(f"Left out {why}: {listing(titles, _MAX_LISTED)}.")
    return lines


def left_out_table(register: ZoneRegister) -> TextTable | None:
    """Tabulate every zone that was left out; None if there is none."""
    rows = []
    for filed, reason in register.left_out:
        zone = filed.zone
        why = _REASONS[reason]
        if reason == zone_kinds.ENDED and zone.ends is not None:
            why = f"as ended at {_moment(zone.ends)}"
        rows.append([filed.title, filed.file.name, ", ".join(zone.kinds), filed.limits, why])
    return [["zone", "file", "class and type", "limits", "left out"], *rows] if rows else None


def why_zones_allow_nothing(scenario: Scenario) -> list[str]:
    """Name the zones over the users, or else over a tether's base, with their cures."""
    world, register = scenario.world, scenario.zones
    heights_m = _useful_heights_m(scenario)
    places = _users(scenario)
    sky = ClosedSky.over(places, heights_m, register)
    if not sky.covers and scenario.base is not None and scenario.options.max_range is not None:
        places = _base(scenario)
        sky = ClosedSky.over(places, heights_m, register)
    if not sky.covers:  # what is open above a zone may be too high to be of use
        sky = ClosedSky.over(places, (world.min_height_m, world.min_height_m), register)
    return sky.explained(world.max_height_m) + limits_of_allowed_areas(register)


def closed_sky_warnings(
    scenario: Scenario, positions: Sequence[Position], summary: Summary
) -> list[str]:
    """Warn if zones close the sky over many users, and the plan seems to be the worse for it."""
    volumes = scenario.world.airspace.zoning.volumes
    if not (positions and scenario.zones.closing and _is_poor(scenario, positions, summary)):
        return []
    users, heights_m = _users(scenario), _useful_heights_m(scenario)
    if closed_share(users, heights_m, volumes) < _MANY_USERS:
        return []
    sky = ClosedSky.over(users, heights_m, scenario.zones)
    if sky.share < _MANY_USERS:  # the rest is closed by the limits of allowed areas
        return []
    share = "all" if sky.share == 1 else f"about {min(sky.share, 0.99):.0%} of"
    opening = f"Zones close the sky over {share} the users."
    return [joined(" ", [opening, *sky.explained(scenario.world.max_height_m)])]


def closed_base_warnings(scenario: Scenario) -> list[str]:
    """Name the zones that stop a take-off from the base, and their cures."""
    if scenario.base is None:
        return []
    zones = ClosedSky.over(_base(scenario), TAKE_OFF_M, scenario.zones).explained()
    return [joined(" ", ["No UAV may take off from the base.", *zones])] if zones else []


def _is_poor(scenario: Scenario, positions: Sequence[Position], summary: Summary) -> bool:
    """Return whether a plan falls well short of its aim, or has a UAV far from everyone."""
    aim = (scenario.options.target_coverage or 100) / 100
    if served_weight(summary) / summary["weight"] <= aim - _MANY_UNSERVED:
        return True
    world, users = scenario.world, scenario.users
    return any(world.distance_m(x, y, users.x, users.y).min() > _FAR_OFF_M for x, y, _ in positions)


def _users(scenario: Scenario) -> Places:
    users = scenario.users
    return Places.sampled(users.x, users.y, scenario.world.ground, users.weight)


def _base(scenario: Scenario) -> Places:
    x, y = np.array([scenario.base]).T
    return Places.sampled(x, y, scenario.world.ground)


def _useful_heights_m(scenario: Scenario) -> Band:
    """Return the allowed heights, up to about the greatest from which the radio reaches a user."""
    world = scenario.world
    return world.min_height_m, world.clamp_height_m(
        world.widest_m(scenario.users.threshold_db.min())
    )


def _distinct(left_out: Sequence[LeftOut]) -> list[LeftOut]:
    """Return each zone once, though it may have several layers."""
    return list({zone.filed.numbered: zone for zone in left_out}.values())


def _moment(moment: datetime) -> str:
    return f"{moment.astimezone(timezone.utc):%Y-%m-%d %H:%M} UTC"
