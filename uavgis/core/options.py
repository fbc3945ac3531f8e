"""Every option, once: its default, range, unit and help.

The command line's flags, Python's keywords and QGIS's parameters are all made from this table.
It imports no numpy, so that `uavgis --help` is quick.
"""

from __future__ import annotations

import difflib
import math
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError
from .model.environments import ENVIRONMENTS

#: In the order of QGIS's METHOD enum, which saved models depend on: append only.
METHODS = ("exact", "es", "mwa", "lq")
MAX_UAVS = 500
DEFAULT_NOISE_DBM = -120.0
DEFAULT_NOISE_FIGURE_DB = 7.0
DEFAULT_USER_HEIGHT_M = 1.5
NEEDS_BASE = "A flight file needs the take-off point. Give --base LON,LAT, or write .kml."


@dataclass(frozen=True)
class Spec:
    """What the front ends need to know to offer an option."""

    group: str
    #: number, integer, numbers, choice, text, field, labels, crs; a layer to read
    #: (polygons, points, raster); or output, a file to write.
    kind: str
    label: str
    help: str
    unit: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)
    #: A choice's values, the parts of `numbers`, or an output's extensions.
    parts: tuple[str, ...] = ()


def _option(default: Any, group: str, kind: str, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(group, kind, label, help, **more)})


def flag(name: str) -> str:
    """An option's spelling in messages, which is the command line's."""
    return "--" + name.replace("_", "-")


# fmt: off
@dataclass(frozen=True)
class Options:
    """Checked settings for one run. Make them with `parse_options`."""

    layer: str | None = _option(
        None, "Input", "text", "Layer", "The layer or sheet to read from a file with several.")
    src_crs: Any = _option(
        None, "Input", "crs", "CRS of the input",
        "The input's CRS, where it has none or a wrong one: a code such as EPSG:28992, WKT, a "
        "PROJ string, or 'local' for plain metres.")
    x_field: str | None = _option(
        None, "Input", "field", "X or longitude field", "The column with x, or longitude.")
    y_field: str | None = _option(
        None, "Input", "field", "Y or latitude field", "The column with y, or latitude.")
    encoding: str | None = _option(
        None, "Input", "text", "Encoding", "The code page of a CSV or Shapefile, such as cp1251.")
    decimal: str = _option(
        "auto", "Input", "choice", "Decimal mark",
        "The decimal mark of numbers stored as text. Needed only where 1,234 could mean either.",
        parts=("auto", "point", "comma"))
    bbox: tuple[float, ...] | None = _option(
        None, "Input", "numbers", "Read only this extent",
        "Read only the users in this box, given in the input's CRS.",
        parts=("XMIN", "YMIN", "XMAX", "YMAX"))

    qos_field: str | None = _option(
        None, "Demand", "field", "Required signal field",
        "The field with each user's required SNR, or a label for it. By default, a field named "
        "qos, snr or snr_db.")
    qos: Mapping[str, float] | None = _option(
        None, "Demand", "labels", "Required signal by label",
        "What each label in the QoS field requires, such as video=50.", unit="dB")
    default_qos: float | None = _option(
        None, "Demand", "number", "Required signal where none is given",
        "The requirement of users who have none, or of all if there is no QoS field.", unit="dB",
        limits=(-100, 100_000))
    qos_unit: str = _option(
        "db", "Demand", "choice", "Unit of the requirements",
        "Whether requirements are SNRs in dB or rates in Mbit/s. Rates go through Shannon's "
        "bound, which real radios fall short of, and need the bandwidth.", parts=("db", "mbps"))
    weight_field: str | None = _option(
        None, "Demand", "field", "Weight field",
        "The field with each row's number of people, or priority. Otherwise each counts as 1.")

    environment: str = _option(
        "urban", "Radio", "choice", "Environment", "How built-up the area is.", parts=ENVIRONMENTS)
    los_params: tuple[float, ...] | None = _option(
        None, "Radio", "numbers", "Custom environment",
        "Your own environment: the line-of-sight curve's a and b, then the excess loss in dB "
        "with and without a line of sight.", parts=("A", "B", "ETA_LOS", "ETA_NLOS"))
    frequency_mhz: float = _option(
        2000.0, "Radio", "number", "Frequency", "The carrier frequency.", unit="MHz",
        limits=(1, 300_000))
    tx_power_dbm: float = _option(
        30.0, "Radio", "number", "Transmit power", "The UAV's transmit power.", unit="dBm",
        limits=(-100, 100))
    gain_db: float = _option(
        0.0, "Radio", "number", "Gains less losses",
        "Antenna gains, less cable and body losses and any fade margin.", unit="dB",
        limits=(-100, 100))
    noise_dbm: float | None = _option(
        None, "Radio", "number", "Noise power",
        f"The receiver's noise: {DEFAULT_NOISE_DBM:g} unless this or a bandwidth is given.",
        unit="dBm", limits=(-200, 0))
    bandwidth_mhz: float | None = _option(
        None, "Radio", "number", "Bandwidth",
        "The channel's bandwidth, from which the noise is worked out.", unit="MHz",
        limits=(0.0001, 10_000))
    noise_figure_db: float | None = _option(
        None, "Radio", "number", "Noise figure",
        f"The receiver's noise figure, with a bandwidth: {DEFAULT_NOISE_FIGURE_DB:g} unless given.",
        unit="dB", limits=(0, 100))

    min_height: float = _option(
        10.0, "Flight", "number", "Lowest height", "The least height above the ground.", unit="m",
        limits=(0, 50_000))
    max_height: float | None = _option(
        None, "Flight", "number", "Height ceiling",
        "The greatest height above the ground. There is none unless you set it; the usual legal "
        "ceiling is 120.", unit="m", limits=(0.1, 50_000))
    no_fly: Any = _option(
        None, "Flight", "polygons", "No-fly zones", "Polygons that no UAV may hover over.")
    allowed_area: Any = _option(
        None, "Flight", "polygons", "Allowed area", "Polygons that every UAV must stay within.")
    base: tuple[float, ...] | None = _option(
        None, "Flight", "numbers", "Base", "Where the UAVs take off or are tethered.",
        parts=("LON", "LAT"))
    max_range: float | None = _option(
        None, "Flight", "number", "Reach from the base",
        "The greatest straight-line distance from the base, height included: the length of a "
        "tether or the range of a backhaul.", unit="m", limits=(0.1, 1_000_000))

    method: str = _option(
        "exact", "Search", "choice", "Method",
        "exact finds the best position and height together, and proves it. es, mwa and lq are "
        "the paper's rules for the height.", parts=METHODS)
    es_steps: int = _option(
        9, "Search", "integer", "Heights that es tries", "How many heights the es method tries.",
        limits=(1, 1000))
    solver: str = _option(
        "builtin", "Search", "choice", "Solver",
        "misocp is the paper's cone program, for comparison: slow, and only for es, mwa and lq.",
        parts=("builtin", "misocp"))
    gap: float = _option(
        0.0, "Search", "number", "Acceptable gap",
        "Stop once no plan can cover this fraction more: 0.01 is 1%.", unit="fraction",
        limits=(0, 1))
    time_limit: float = _option(
        60.0, "Search", "number", "Time limit",
        "After this long, stop searching and report the best so far with its bound.", unit="s",
        limits=(0.001, 1_000_000))

    uavs: int | None = _option(
        None, "Fleet", "integer", "Number of UAVs, if more than one",
        "How many UAVs to place: 1 unless given. With a coverage target, the most to use.",
        limits=(1, MAX_UAVS))
    target_coverage: float | None = _option(
        None, "Fleet", "number", "Coverage target",
        "Use the fewest UAVs that cover this share of the users' weight.", unit="%",
        limits=(0.001, 100))
    existing: Any = _option(
        None, "Fleet", "points", "Sites already on the air",
        "Points with a height_m field, such as an earlier plan. New UAVs are placed around them.")

    dem: Any = _option(
        None, "Terrain", "raster", "Elevation model",
        "A raster of ground altitudes. Heights are then above the ground, and hills block.")
    user_height: float | None = _option(
        None, "Terrain", "number", "Height of users' antennas",
        f"Above the ground: 0 unless given, or {DEFAULT_USER_HEIGHT_M:g} with an elevation model.",
        unit="m", limits=(0, 1000))

    snr_raster: Any = _option(
        None, "More output", "output", "Signal map", "A GeoTIFF of the best SNR on the ground.",
        parts=(".tif", ".tiff"))
    report: Any = _option(
        None, "More output", "output", "Report", "One HTML page that works offline and prints.",
        parts=(".html", ".htm"))
    plot: Any = _option(
        None, "More output", "output", "Map picture", "A picture of the plan.",
        parts=(".png", ".svg", ".pdf"))
    mission: Any = _option(
        None, "More output", "output", "Mission",
        "A mission for each UAV: QGroundControl .plan or MAVLink .waypoints, which need the "
        "base, or .kml.", parts=(".plan", ".waypoints", ".kml"))

    def settings(self) -> dict[str, Any]:
        """The options as JSON values, with a layer given by its path or name."""
        settings = {}
        for name, spec in SPECS.items():
            value = getattr(self, name)
            if value is not None and (name in LAYER_OPTIONS or spec.kind == "crs"):
                given = isinstance(value, (str, os.PathLike)) or spec.kind == "crs"
                value = str(value) if given else type(value).__name__
            if spec.kind != "output":
                settings[name] = list(value) if isinstance(value, tuple) else value
        return settings
# fmt: on


SPECS: dict[str, Spec] = {item.name: item.metadata["spec"] for item in fields(Options)}
DEFAULTS = Options()
#: The options that name a layer to read.
LAYER_OPTIONS = [
    name for name, spec in SPECS.items() if spec.kind in ("polygons", "points", "raster")
]
#: The options that steer the search, and so mean nothing when given positions are scored.
SEARCH_ONLY = ("method", "es_steps", "solver", "gap", "time_limit", "uavs", "target_coverage")


def parse_options(values: Mapping[str, Any]) -> Options:
    """Check options, given by name as values or as text. None stands for the default."""
    for name in values:
        if name not in SPECS:
            near = difflib.get_close_matches(name, SPECS, 1)
            cure = f"Did you mean {near[0]}?" if near else f"There are: {', '.join(SPECS)}."
            raise InputError(f"There is no option {name!r}. {cure}")
    options = Options(
        **{name: parse_option(name, value) for name, value in values.items() if value is not None}
    )
    _check_together(options)
    return options


def parse_numbers(what: str, value: Any, parts: tuple[str, ...]) -> tuple[float, ...]:
    """A fixed count of finite numbers, from a sequence or from text with commas."""
    try:
        numbers = tuple(map(float, value.split(",") if isinstance(value, str) else value))
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) != len(parts) or not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} takes {len(parts)} numbers, {','.join(parts)}; got {value!r}.")
    return numbers


def parse_option(name: str, value: Any) -> Any:
    """Check one option on its own."""
    spec, what = SPECS[name], flag(name)
    if spec.kind in ("number", "integer"):
        return _parse_number(what, value, spec)
    if spec.kind == "numbers":
        return parse_numbers(what, value, spec.parts)
    if spec.kind == "labels":
        return _parse_labels(value) or None
    if spec.kind in ("text", "field"):
        return str(value)
    if spec.kind == "choice":
        choice = str(value).strip().lower().replace("_", "-")
        if choice not in spec.parts:
            raise InputError(f"{what} is one of {', '.join(spec.parts)}; got {value!r}.")
        return choice
    if spec.kind == "output" and not str(value).lower().endswith(spec.parts):
        raise InputError(f"{what} takes a file ending in {' or '.join(spec.parts)}; got {value}.")
    return value


def _parse_number(what: str, value: Any, spec: Spec) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    low, high = spec.limits
    whole = spec.kind == "integer"
    if not low <= number <= high or (whole and not number.is_integer()):
        noun, unit = "whole number" if whole else "number", f" ({spec.unit})" if spec.unit else ""
        raise InputError(f"{what} takes a {noun} from {low:,g} to {high:,.0f}{unit}; got {value}.")
    return int(number) if whole else number


def fold(text: object) -> str:
    """A label or a field's name as it is compared: without case or stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def _parse_labels(value: Any) -> dict[str, float]:
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        items = value if isinstance(value, (list, tuple)) else [value]
        pairs = [str(item).rpartition("=")[::2] for item in items]
    labels: dict[str, float] = {}
    seen: dict[str, float] = {}
    for label, text in pairs:
        if not fold(label):
            raise InputError(f"--qos takes LABEL=DB, such as video=50; got {text!r}.")
        bare = fold(text).replace(",", ".").removesuffix("db")
        number = _parse_number(f"--qos {label}", bare, SPECS["default_qos"])
        if seen.setdefault(fold(label), number) != number:
            raise InputError(f"--qos gives {label!r} two different values. Keep one.")
        labels[str(label).strip()] = number
    return labels


def _check_together(o: Options) -> None:
    a, b, los_db, nlos_db = o.los_params or (1, 1, 0, 0)
    west, south, east, north = o.bbox or (0, 0, 1, 1)
    cone = o.solver == "misocp"
    beyond_paper = (o.no_fly, o.allowed_area, o.max_range, o.dem, o.target_coverage)
    flight_file = o.mission is not None and not str(o.mission).lower().endswith(".kml")
    rules = [
        (
            o.max_height is not None and o.min_height > o.max_height,
            f"--min-height ({o.min_height:g} m) is above --max-height. Give a lower --min-height.",
        ),
        (
            not (0 < a <= 100 and 0 < b <= 5 and 0 <= los_db <= nlos_db <= 100),
            "--los-params needs 0 < A <= 100, 0 < B <= 5 and 0 <= ETA_LOS <= ETA_NLOS <= 100.",
        ),
        (
            west >= east or south >= north,
            "--bbox is empty. Give XMIN,YMIN,XMAX,YMAX, in that order.",
        ),
        ((o.x_field is None) != (o.y_field is None), "Give --x-field and --y-field together."),
        (
            o.noise_dbm is not None and o.bandwidth_mhz is not None,
            "--noise-dbm and --bandwidth-mhz both set the noise. Give one of them.",
        ),
        (
            o.noise_figure_db is not None and o.bandwidth_mhz is None,
            "--noise-figure-db needs --bandwidth-mhz.",
        ),
        (
            o.qos_unit == "mbps" and o.bandwidth_mhz is None,
            "--qos-unit mbps needs --bandwidth-mhz, to turn a rate into an SNR.",
        ),
        (o.max_range is not None and o.base is None, "--max-range needs --base LON,LAT."),
        (flight_file and o.base is None, NEEDS_BASE),
        (
            cone and o.method == "exact",
            "--solver misocp works at fixed heights. Add --method es, mwa or lq.",
        ),
        (
            cone and ((o.uavs or 1) > 1 or any(value is not None for value in beyond_paper)),
            "--solver misocp places one UAV over open, flat ground. Use --solver builtin.",
        ),
    ]
    for broken, message in rules:
        if broken:
            raise InputError(message)
