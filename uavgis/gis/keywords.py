"""The types of the Python API's keywords. A test holds them to the tables of options.

Their meanings, units and defaults are in `core.options`. None stands for the default.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from pyproj import CRS

from .argument_types import FilePath, LayerInput, Numbers, QosByLabel
from .plan import Plan


class CommonOptions(TypedDict, total=False):
    """The options of every function."""

    layer: str | None
    src_crs: str | int | CRS | None
    x_field: str | None
    y_field: str | None
    axis_order: Literal["lat-lon", "lon-lat"] | None
    encoding: str | None
    decimal: Literal["auto", "point", "comma"] | None
    bbox: Numbers | None
    radio: FilePath | Mapping[str, object] | None
    environment: Literal["suburban", "urban", "dense-urban", "high-rise", "open", "rural"] | None
    frequency_mhz: float | None
    tx_power_dbm: float | None
    gain_db: float | None
    noise_dbm: float | None
    bandwidth_mhz: float | None
    noise_figure_db: float | None
    dem: FilePath | Sequence[FilePath] | None
    dem_unit: Literal["m", "ft"] | None
    land_cover: FilePath | Sequence[FilePath] | None
    land_cover_classes: FilePath | None
    user_height: float | None
    plot: FilePath | None


class EvaluateOptions(CommonOptions, total=False):
    """The options of `evaluate`, which `place` takes too."""

    like: Plan | LayerInput | None
    qos_field: str | None
    qos: QosByLabel | Sequence[str] | str | None
    default_qos: float | None
    qos_unit: Literal["db", "mbps"] | None
    weight_field: str | None
    loss_field: str | None
    cell_size: float | None
    service: str | None
    reliability: float | None
    shadowing_db: float | None
    model: Literal["al-hourani", "hata", "free-space", "log-distance"] | None
    log_distance: Numbers | None
    los_params: Numbers | None
    user_tx_power_dbm: float | None
    min_height: float | None
    max_height: float | None
    no_fly: LayerInput | Sequence[LayerInput] | None
    allowed_area: LayerInput | Sequence[LayerInput] | None
    ceilings: LayerInput | Sequence[LayerInput] | None
    ignore_zone: str | Sequence[str] | None
    clearance: float | None
    separation: float | None
    base: Numbers | None
    launch_from: LayerInput | None
    max_range: float | None
    speed: float | None
    endurance: float | None
    existing: LayerInput | None
    existing_height: float | None
    capacity: float | None
    channels: int | None
    gateway: LayerInput | None
    backhaul_range: float | None
    snr_raster: FilePath | None
    report: FilePath | None
    mission: FilePath | None


class PlaceOptions(EvaluateOptions, total=False):
    """The options of `place`: those of `evaluate`, and those that steer the search."""

    method: Literal["exact", "es", "mwa", "lq"] | None
    es_steps: int | None
    solver: Literal["builtin", "misocp"] | None
    gap: float | None
    time_limit: float | None
    uavs: int | None
    target_coverage: float | None


class CalibrateOptions(CommonOptions, total=False):
    """The options of `calibrate`."""

    height_field: str | None
    group_field: str | None
