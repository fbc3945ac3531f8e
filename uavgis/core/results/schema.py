"""The types of a plan's summary, which `--json` prints, and of the rows in it.

The keys are part of the output format, and `docs/inputs-outputs.md` describes them. A key that
starts with `n_` counts input rows, and one that starts with `w_` sums their weight.
"""

from __future__ import annotations

from typing import Any, Literal, TypedDict

Status = Literal["evaluated", "optimal", "within_gap", "time_limit", "heuristic"]


class LaunchFields(TypedDict, total=False):
    """The launch site that a UAV takes off from. In a local frame these hold its x and y."""

    base_lon: float | None
    base_lat: float | None


class NetworkFields(TypedDict, total=False):
    """A transmitter's fields that come with a capacity, with channels, and with gateways."""

    w_served: float
    channel: int | None
    #: The id of the next UAV of the backhaul, 0 for a gateway, or None if there is no link.
    link_to: int | None


class RadioFields(TypedDict, total=False):
    """An existing site's own radio, as its fields gave it. None stands for the UAVs'."""

    radio: str | None
    tx_power_dbm: float | None
    frequency_mhz: float | None
    gain_db: float | None


class PositionRow(LaunchFields, NetworkFields, RadioFields):
    """A row of `uav_positions`: an existing site or a UAV."""

    uav_id: int
    #: None in a local frame.
    lon: float | None
    lat: float | None
    height_m: float
    #: None without a DEM.
    ground_m: float | None
    altitude_m: float | None
    #: The covered users whose best server this is, and the least margin among them.
    n_covered: int
    w_covered: float
    margin_db: float | None
    method: str
    #: The weight that this covers and no transmitter in an earlier row does.
    w_added: float
    violation: str | None
    #: In the CRS of the input.
    x: float
    y: float


class CoverageRow(TypedDict):
    """A row of `uav_coverage`: one QoS class under one transmitter."""

    uav_id: int
    qos: str
    req_snr_db: float
    #: On level ground.
    radius_m: float
    n_users: int
    n_covered: int
    margin_db: float | None


class LinkRow(TypedDict):
    """A row of `uav_links`: one hop of the backhaul."""

    uav_id: int
    link_to: int | None
    length_m: float
    #: The least clearance between the ground and the part of the Fresnel zone that must be free.
    clear_m: float


class RouteRow(TypedDict):
    """A row of `uav_routes`: the outbound flight of one UAV, which it retraces to return."""

    uav_id: int
    length_m: float
    #: The least height above the ground, away from the two ends.
    lowest_m: float
    #: The highest point, and the return-to-launch altitude. Both are above home. The second is
    #: None if a straight return is stopped by the terrain, a zone or the range.
    top_m: float
    return_m: float | None
    #: How far above a ceiling a straight return may pass, and the hold may stray.
    over_m: float
    stray_m: float
    #: Out and back, without the hold.
    time_s: float
    #: With an endurance: the time on station, and the airframes that hold it without a break.
    station_s: float | None
    airframes: int | None


class DirectionBudget(TypedDict):
    """The link budget of the downlink or of the uplink."""

    tx_power_dbm: float
    gain_db: float
    noise_dbm: float
    snr_db: float
    #: The fade margin.
    margin_db: float
    max_loss_db: float


class ClassBudget(TypedDict):
    """The link budget of one QoS class."""

    qos: str
    limited_by: Literal["downlink", "uplink"]
    downlink: DirectionBudget
    uplink: DirectionBudget | None


class Target(TypedDict):
    """The outcome of a coverage target."""

    percent: float
    reached: bool
    #: Fewer new UAVs than this cannot reach it.
    min_uavs: int


class LandCover(TypedDict):
    """What the land cover says of the users."""

    legend: str
    #: The weight in each area type that has any, the most open first.
    area_types: dict[str, float]
    #: The weight whose type is assumed: raised by forest, or without land cover.
    w_forest: float
    w_no_data: float


class LeftOutZone(TypedDict):
    """A zone within reach of the users that the plan takes no account of."""

    name: str
    file: str
    #: Its class and its types, in the file's own words.
    kinds: list[str]
    #: One of "no restriction", "ended", "class G", "information region" and "ignored".
    reason: str


class ZonesLeftOut(TypedDict, total=False):
    """The keys of `zones` that come only if some were left out."""

    left_out: list[LeftOutZone]
    #: If a zone has ended: the moment that its end was compared with, in ISO 8601.
    as_of: str


class ZoneFigures(ZonesLeftOut):
    """The numbers of zones, those that were left out included."""

    read: int
    near: int
    #: Points and lines, which enclose nothing and were skipped.
    passed_over: int


class OptionalFigures(TypedDict, total=False):
    """The summary's keys that come only with some options."""

    #: The sum of every user's weight times its coverage probability.
    w_expected: float
    w_served: float
    #: The weight that would be served without interference.
    w_clear: float
    #: The weight that these positions would cover in each environment.
    by_environment: dict[str, float]
    land_cover: LandCover
    link_budget: list[ClassBudget]
    zones: ZoneFigures
    links: list[LinkRow]
    routes: list[RouteRow]


class Summary(OptionalFigures):
    """Every figure of a plan, as JSON values."""

    format_version: int
    method: str
    status: Status
    crs: str
    n_users: int
    n_skipped: int
    n_covered: int
    weight: float
    w_covered: float
    #: On `w_served` if there is one, and otherwise on `w_covered`. None if nothing is proven.
    upper_bound: float | None
    target: Target | None
    uavs: list[PositionRow]
    classes: list[CoverageRow]
    settings: dict[str, Any]
    assumptions: list[str]
    warnings: list[str]
    solve_seconds: float


def served_weight(summary: Summary) -> float:
    """Return the weight that a plan serves. With no capacity, that is all that it covers."""
    return summary.get("w_served", summary["w_covered"])
