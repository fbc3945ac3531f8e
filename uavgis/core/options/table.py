"""The table of options: the default, label, help, unit and range of each."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..messages import message
from .radio_profile import RadioProfile, RadioSource
from .spec import FilePath, FrontEndObject, LayerSource, Spec, as_list, option, specs_of

# These are in the order of QGIS's enums, which saved models depend on: append only.
METHODS = ("exact", "es", "mwa", "lq")
MODELS = ("al-hourani", "hata", "free-space", "log-distance")
ENVIRONMENTS = ("suburban", "urban", "dense-urban", "high-rise", "open", "rural")
#: The same, from the most open to the most obstructed. Land cover gives each user one of them.
AREA_TYPES = ("open", "rural", "suburban", "urban", "dense-urban", "high-rise")
#: The environments that the al-hourani model, which is for built-up areas, does not have.
COUNTRYSIDE = ("open", "rural")

#: The land cover products whose legends are known.
LEGENDS = ("worldcover", "corine", "nlcd", "lc100")
#: The built-in radios. Each is a file in core/radio/profiles.
BUILT_IN = ("lte-700", "lte-1800", "nr-3500", "wifi-2400", "lora-868", "lora-915")
MAX_UAVS = 500
# The defaults of options that are None unless given, because being given changes their meaning.
DEFAULT_NOISE_DBM = -120.0
DEFAULT_NOISE_FIGURE_DB = 7.0
DEFAULT_SHADOWING_DB = 8.0
DEFAULT_USER_HEIGHT_M = 1.5
#: With no clearance, a UAV that overshoots its position by a metre breaches its own geofence.
MISSION_CLEARANCE_M = 10.0
#: The error for a mission with nowhere to start.
NO_TAKE_OFF_ERROR = message(
    "A mission needs a take-off point. Give {--base} or {--launch-from}, or write .kml."
)


# fmt: off
@dataclass(frozen=True)
class Options:
    """The validated settings of one run. Make them with `parse_options`.

    Each entry reads: default, group, kind, label, help. `Spec` describes them.
    """

    like: LayerSource | None = option(
        None, "Reuse", "plan", "Settings of an earlier plan",
        "Reuse the settings and input files of an earlier plan. Options given now override them.")

    layer: str | None = option(
        None, "Input", "text", "Layer", "The layer or sheet to read from a file with several.")
    src_crs: str | FrontEndObject | None = option(
        None, "Input", "crs", "Input CRS",
        "The input's CRS, if it has none or a wrong one: a code such as EPSG:28992, WKT, a PROJ "
        "string, or 'local' for plain metres.")
    x_field: str | None = option(
        None, "Input", "field", "X or longitude field",
        "The field with x or longitude, if it is not found by its name.")
    y_field: str | None = option(
        None, "Input", "field", "Y or latitude field",
        "The field with y or latitude, if it is not found by its name.")
    axis_order: str | None = option(
        None, "Input", "choice", "Axis order",
        "The order of two coordinates that share one field, if it cannot be detected.",
        parts=("lat-lon", "lon-lat"))
    encoding: str | None = option(
        None, "Input", "text", "Encoding",
        "The character encoding of a CSV or Shapefile, such as cp1251.")
    decimal: str = option(
        "auto", "Input", "choice", "Decimal separator",
        "The decimal separator of numbers stored as text. Needed only where 1,234 is ambiguous.",
        parts=("auto", "point", "comma"))
    bbox: tuple[float, ...] | None = option(
        None, "Input", "numbers", "Read only this extent",
        "Read only what lies in this bounding box, given in the input's CRS.",
        parts=("XMIN", "YMIN", "XMAX", "YMAX"))

    qos_field: str | None = option(
        None, "Demand", "field", "Required SNR field",
        "The field with each user's required SNR, or with a label such as video. By default, a "
        "field named qos, snr or snr_db.")
    qos: Mapping[str, float] | None = option(
        None, "Demand", "labels", "Required SNR by label",
        "The required SNR for each label that users have, such as video=50. Any fade margin is "
        "added to it.", unit="dB or Mbit/s", repeats=True)
    default_qos: float | None = option(
        None, "Demand", "number", "Default required SNR",
        "The required SNR of users who have none of their own.",
        unit="dB or Mbit/s", limits=(-100, 100_000))
    qos_unit: str = option(
        "db", "Demand", "choice", "Unit of the requirements",
        "Whether requirements are SNRs in dB or data rates in Mbit/s. A rate is converted with the "
        "radio's spectral efficiency, or without a radio with Shannon's bound over the bandwidth.",
        parts=("db", "mbps"))
    weight_field: str | None = option(
        None, "Demand", "field", "Population field",
        "The field with each row's population, or any other weight. Without it, each counts as 1.")
    loss_field: str | None = option(
        None, "Demand", "field", "Extra loss field",
        "The field with each user's extra loss in dB, such as a wall's. It is added to the path "
        "loss.")
    cell_size: float | None = option(
        None, "Demand", "number", "Grid cell size",
        "For points that are the centres of a grid: treat each as a square of this width.",
        unit="m", limits=(0.1, 1_000_000))

    radio: RadioSource | None = option(
        None, "Radio", "radio", "Radio",
        "A radio profile, which sets the link budget, path loss model, services and maximum "
        f"height: {', '.join(BUILT_IN)}, or a .json file of your own. Any other option overrides "
        "it.")
    service: str | None = option(
        None, "Radio", "text", "Service",
        "The service of users with no requirement of their own: text, voice, data or video, or "
        "sf7 to sf12 for LoRa. By default, the radio's default service.")
    environment: str = option(
        "urban", "Radio", "choice", "Environment",
        "The area type everywhere, or with land cover where that has no data. rural is farmland, "
        "and open has no tree or house at all. The al-hourani model has neither.",
        parts=ENVIRONMENTS)
    reliability: float | None = option(
        None, "Radio", "number", "Cell-edge reliability",
        "The coverage probability at the cell edge, which sets the fade margin against shadowing.",
        unit="%", limits=(1, 99.999))
    shadowing_db: float | None = option(
        None, "Radio", "number", "Shadowing standard deviation",
        f"The standard deviation of log-normal shadowing: {DEFAULT_SHADOWING_DB:g} unless given.",
        unit="dB", limits=(0, 40))
    model: str = option(
        "al-hourani", "Radio", "choice", "Path loss model",
        "The path loss model. A radio sets its own.", parts=MODELS)
    log_distance: tuple[float, ...] | None = option(
        None, "Radio", "numbers", "Log-distance parameters",
        "Use the log-distance model with this path loss at 1 km and this exponent, which is 2 in "
        "free space.", parts=("LOSS_AT_1KM_DB", "EXPONENT"))
    los_params: tuple[float, ...] | None = option(
        None, "Radio", "numbers", "Al-Hourani parameters",
        "Use the al-hourani model with a custom environment: a and b of the line-of-sight "
        "probability, then the excess loss in dB with and without a line of sight.",
        parts=("A", "B", "ETA_LOS", "ETA_NLOS"))
    frequency_mhz: float = option(
        2000.0, "Radio", "number", "Frequency", "The carrier frequency.",
        unit="MHz", limits=(1, 300_000))
    tx_power_dbm: float = option(
        30.0, "Radio", "number", "UAV transmit power", "The UAV's transmit power.",
        unit="dBm", limits=(-100, 100))
    user_tx_power_dbm: float | None = option(
        None, "Radio", "number", "User transmit power",
        "The user's transmit power. With it, a user is covered only if the uplink closes too.",
        unit="dBm", limits=(-100, 100))
    gain_db: float = option(
        0.0, "Radio", "number", "Net antenna gain",
        "The gains of both antennas, less cable and body losses. It applies in both directions.",
        unit="dB", limits=(-100, 100))
    noise_dbm: float | None = option(
        None, "Radio", "number", "Noise power",
        f"The noise power in the user's receiver: {DEFAULT_NOISE_DBM:g} unless this or a bandwidth "
        "is given.", unit="dBm", limits=(-200, 0))
    bandwidth_mhz: float | None = option(
        None, "Radio", "number", "Bandwidth",
        "The channel bandwidth, which with the noise figure sets the noise power.",
        unit="MHz", limits=(0.0001, 10_000))
    noise_figure_db: float | None = option(
        None, "Radio", "number", "Noise figure",
        f"The noise figure of the user's receiver: {DEFAULT_NOISE_FIGURE_DB:g} unless given. It "
        "needs a bandwidth.", unit="dB", limits=(0, 100))

    min_height: float = option(
        10.0, "Flight", "number", "Minimum height", "The UAV's minimum height above the ground.",
        unit="m", limits=(0, 50_000))
    max_height: float | None = option(
        None, "Flight", "number", "Maximum height",
        "The UAV's maximum height above the ground. There is none unless you or a radio set it; "
        "the usual legal limit is 120 m.", unit="m", limits=(0.1, 50_000))
    no_fly: LayerSource | list[LayerSource] | None = option(
        None, "Flight", "polygons", "No-fly zones",
        "Zones to keep out of, with their lower and upper limits: a polygon layer, KML, KMZ, "
        "ED-269, ED-318 or OpenAir.", many=True)
    allowed_area: LayerSource | list[LayerSource] | None = option(
        None, "Flight", "polygons", "Allowed area", "Polygons that every UAV must stay within.",
        many=True)
    ceilings: LayerSource | list[LayerSource] | None = option(
        None, "Flight", "polygons", "Local ceilings",
        "Polygons with a maximum height, in a field named ceiling_m, or the FAA's CEILING in feet.",
        many=True)
    ignore_zone: tuple[str, ...] | None = option(
        None, "Flight", "text", "Zones to leave out",
        "No-fly zones for which you have a permit: a class such as D, a type such as CTR, or a "
        "zone's whole name. Put semicolons between several.", repeats=True)
    clearance: float = option(
        0.0, "Flight", "number", "Clearance",
        "A safety buffer, kept from every zone and from the maximum range. With a mission it is "
        f"{MISSION_CLEARANCE_M:g} m unless given.",
        unit="m", limits=(0, 10_000))
    separation: float = option(
        30.0, "Flight", "number", "Minimum separation",
        "The minimum distance between UAVs, in three dimensions.", unit="m", limits=(0, 100_000))
    base: tuple[float, ...] | None = option(
        None, "Flight", "numbers", "Base", "The point where the UAVs take off or are tethered.",
        parts=("LON", "LAT"))
    launch_from: LayerSource | None = option(
        None, "Flight", "shapes", "Launch sites",
        "Instead of one base: points, lines or polygons from any of which a UAV may take off.")
    max_range: float | None = option(
        None, "Flight", "number", "Maximum range",
        "The maximum slant range from the base or a launch site: the length of a tether, or the "
        "range of the control link.", unit="m", limits=(0.1, 1_000_000))
    speed: float = option(
        10.0, "Flight", "number", "Speed",
        "The UAV's speed over the ground on its way out and back.", unit="m/s", limits=(0.5, 20))
    endurance: float | None = option(
        None, "Flight", "number", "Endurance",
        "The flight time on one battery. Every UAV stays near enough to fly out and back, and to "
        "land with a reserve.", unit="minutes", limits=(1, 10_000))

    method: str = option(
        "exact", "Search", "choice", "Method",
        "exact optimises position and height together, and proves the result. The others are the "
        "height rules of Alzenad et al. (2018): exhaustive search (es), maximal weighted area "
        "(mwa) and largest QoS (lq).", parts=METHODS)
    es_steps: int = option(
        9, "Search", "integer", "Heights for the es method",
        "The number of heights that the es method tries.", limits=(1, 1000))
    solver: str = option(
        "builtin", "Search", "choice", "Solver",
        "builtin is branch and bound. misocp is the mixed-integer second-order cone program of "
        "Alzenad et al., for comparison: slow, and only for es, mwa and lq.",
        parts=("builtin", "misocp"))
    gap: float = option(
        0.0, "Search", "number", "Optimality gap",
        "Stop once the plan is proven to be within this fraction of the optimum: 0.01 is 1%.",
        unit="fraction", limits=(0, 1))
    time_limit: float = option(
        60.0, "Search", "number", "Time limit",
        "Stop searching after this long, and report the best plan so far with its upper bound.",
        unit="s", limits=(0.001, 1_000_000))

    uavs: int | None = option(
        None, "Fleet", "integer", "Number of UAVs",
        "The number of UAVs to place: 1 unless given. With a coverage target, the most to use.",
        limits=(1, MAX_UAVS))
    target_coverage: float | None = option(
        None, "Fleet", "number", "Coverage target",
        "Use the fewest UAVs that cover this share of the population; with a capacity, that serve "
        "it.", unit="%", limits=(0.001, 100))
    existing: LayerSource | None = option(
        None, "Fleet", "points", "Existing sites",
        "Sites that are already on the air, whose coverage the UAVs add to: points with a height_m "
        "field, such as an earlier plan.")
    existing_height: float | None = option(
        None, "Fleet", "number", "Default height of existing sites",
        "The antenna height of existing sites that have no height_m, such as OpenCelliD's.",
        unit="m", limits=(0, 50_000))

    capacity: float | None = option(
        None, "Network", "number", "Capacity of one UAV",
        "The number of people, or the weight, that one UAV can serve. An existing site may have "
        "its own, in a field named capacity.", limits=(0.000001, 1_000_000_000_000))
    channels: int | None = option(
        None, "Network", "integer", "Channels",
        "The number of channels that the UAVs share, with co-channel interference. Without it, "
        "each has its own. An existing site may have a field named channel.", limits=(1, 1000))
    gateway: LayerSource | None = option(
        None, "Network", "points", "Backhaul gateways",
        "Backhaul gateways, as points with a height_m field. Every UAV must reach one, directly or "
        "through other UAVs.")
    backhaul_range: float | None = option(
        None, "Network", "number", "Backhaul range",
        "The maximum length of one backhaul hop, which also needs a clear line of sight.",
        unit="m", limits=(1, 1_000_000))

    dem: LayerSource | list[LayerSource] | None = option(
        None, "Terrain", "raster", "Elevation (DEM)",
        "A digital elevation model: a raster, or a folder of tiles. Diffraction over the terrain "
        "is added to the path loss, and heights are above the local ground.", many=True)
    dem_unit: str | None = option(
        None, "Terrain", "choice", "Unit of the DEM",
        "The unit of the DEM's elevations, if the file does not say.", parts=("m", "ft"))
    land_cover: LayerSource | list[LayerSource] | None = option(
        None, "Terrain", "raster", "Land cover",
        "A raster, or a folder of tiles, that gives each place its own area type in place of one "
        "environment: ESA WorldCover, CORINE, NLCD or Copernicus LC100.", many=True)
    land_cover_classes: FilePath | None = option(
        None, "Terrain", "text", "Land cover legend",
        f"The land cover's legend, if it cannot be detected: {', '.join(LEGENDS)}, or a CSV file "
        "with the fields code and area_type.")
    user_height: float | None = option(
        None, "Terrain", "number", "User antenna height",
        "The height of the users' antennas above the ground: 0 unless given, or "
        f"{DEFAULT_USER_HEIGHT_M:g} with a DEM, a radio or the hata model.",
        unit="m", limits=(0, 1000))

    snr_raster: FilePath | None = option(
        None, "More output", "output", "Signal map",
        "Write a GeoTIFF of the best server's SNR on the ground.", parts=(".tif", ".tiff"))
    report: FilePath | None = option(
        None, "More output", "output", "Report",
        "Write a report: one HTML page that works offline and prints.", parts=(".html", ".htm"))
    plot: FilePath | None = option(
        None, "More output", "output", "Map image", "Write a map of the plan.",
        parts=(".png", ".svg", ".pdf"))
    mission: FilePath | None = option(
        None, "More output", "output", "Mission",
        "Write a mission for each UAV: QGroundControl .plan or MAVLink .waypoints, which need a "
        "base or launch sites and come with ArduPilot's parameters, or .kml.",
        parts=(".plan", ".waypoints", ".kml"))

    #: The options that the caller gave, before the radio and the defaults filled in the rest.
    given: Mapping[str, Any] = field(default_factory=dict)
    #: What `radio` names, read and validated.
    radio_profile: RadioProfile | None = None

    @property
    def max_uavs(self) -> int:
        """The greatest number of UAVs that the search may place."""
        return self.uavs or (1 if self.target_coverage is None else MAX_UAVS)

    def settings(self) -> dict[str, Any]:
        """Return every option but the outputs as a JSON value."""
        return {
            name: _as_json(name, getattr(self, name), spec)
            for name, spec in SPECS.items()
            if spec.kind != "output"
        }
# fmt: on


def _as_json(name: str, value: object, spec: Spec) -> object:
    """Return an option's value as JSON can hold it, with a layer given by its path."""
    if value is None:
        return None
    if spec.kind == "crs":
        return str(value)
    if name in FILE_OPTIONS:
        names = [_path_or_type(source) for source in (as_list(value) if spec.many else [value])]
        return names if len(names) > 1 else names[0]
    return list(value) if isinstance(value, tuple) else value


def _path_or_type(source: LayerSource) -> str:
    return str(source) if isinstance(source, (str, os.PathLike)) else type(source).__name__


SPECS = specs_of(Options)
DEFAULTS = Options()
#: The options that name a layer to read.
LAYER_OPTIONS = [
    name for name, spec in SPECS.items() if spec.kind in ("polygons", "points", "shapes", "raster")
]
#: Those, and the others that may name a file to read.
FILE_OPTIONS = [*LAYER_OPTIONS, "radio", "land_cover_classes", "like"]
#: The options that steer the search, and so mean nothing when given positions are evaluated.
SEARCH_ONLY = ("method", "es_steps", "solver", "gap", "time_limit", "uavs", "target_coverage")


def legend_named(value: object) -> str | None:
    """Return the one of `LEGENDS` that a value of `land_cover_classes` names; None for a file.

    >>> legend_named("ESA WorldCover"), legend_named("corine.csv")
    ('worldcover', None)
    """
    name = re.sub(r"^(esa|copernicus)|[\s_-]", "", str(value).strip().lower())
    return name if name in LEGENDS else None


def options_in(*groups: str) -> list[str]:
    """Return the names of the options in some groups, in the table's order."""
    return [name for name, spec in SPECS.items() if spec.group in groups]
