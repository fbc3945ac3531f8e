"""The checks that involve more than one number: options that conflict, or that need another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..errors import InputError
from ..messages import message
from .table import COUNTRYSIDE, NO_TAKE_OFF_ERROR, Options

#: A model's parameters select that model.
IMPLIED_MODEL = {"los_params": "al-hourani", "log_distance": "log-distance"}
MAX_LOSS_AT_1KM_DB = 250
#: The options that the cone program has no way to express.
_NOT_IN_MISOCP = (
    "no_fly",
    "allowed_area",
    "ceilings",
    "max_range",
    "endurance",
    "dem",
    "target_coverage",
    "capacity",
    "channels",
    "gateway",
)


def check_given(given: Mapping[str, object]) -> None:
    """Refuse options that may override a radio's, but that must not be given together."""
    if "noise_dbm" in given and "bandwidth_mhz" in given:
        raise _error("Give {--noise-dbm} or {--bandwidth-mhz}, not both: each sets the noise.")
    if "noise_dbm" in given and "noise_figure_db" in given:
        raise _error("{--noise-figure-db} needs {--bandwidth-mhz}, and not {--noise-dbm}.")
    models: set[object] = {model for name, model in IMPLIED_MODEL.items() if name in given}
    if "model" in given:
        models.add(given["model"])
    if len(models) > 1:
        raise _error(
            "{--los-params} needs the al-hourani model, and {--log-distance} the log-distance "
            "model. Choose one model."
        )


def check_together(options: Options) -> None:
    """Raise `InputError` at the first conflict, once the radio and the defaults are filled in."""
    _check_input(options)
    _check_path_loss(options)
    _check_link_budget(options)
    _check_height_and_range(options)
    _check_take_off(options)
    _check_backhaul(options)
    _check_solver(options)


def is_valid_log_distance(parameters: Sequence[float]) -> bool:
    """Return whether a loss at 1 km and a path loss exponent are physically plausible."""
    at_1km_db, exponent = parameters
    return 0 <= at_1km_db <= MAX_LOSS_AT_1KM_DB and 1 <= exponent <= 8


def _is_valid_environment(parameters: Sequence[float]) -> bool:
    a, b, los_db, nlos_db = parameters
    return 0 < a <= 100 and 0 < b <= 5 and 0 <= los_db <= nlos_db <= 100


def _check_input(options: Options) -> None:
    if options.bbox is not None:
        west, south, east, north = options.bbox
        if west >= east or south >= north:
            raise _error("The extent is empty. {--bbox} takes XMIN,YMIN,XMAX,YMAX, in that order.")
    if (options.x_field is None) != (options.y_field is None):
        raise _error("Give {--x-field} and {--y-field} together.")


def _check_path_loss(options: Options) -> None:
    if options.los_params is not None and not _is_valid_environment(options.los_params):
        raise _error(
            "{--los-params} needs 0 < A <= 100, 0 < B <= 5 and 0 <= ETA_LOS <= ETA_NLOS <= 100."
        )
    if options.model == "log-distance" and options.log_distance is None:
        raise _error(
            "The log-distance model needs its loss at 1 km and its exponent. Give them, such as "
            "{--log-distance 120,3.2}."
        )
    if options.log_distance is not None and not is_valid_log_distance(options.log_distance):
        raise _error(
            "{--log-distance} needs a loss at 1 km of 0 to 250 dB, and an exponent of 1 to 8."
        )
    if options.land_cover_classes is not None and options.land_cover is None:
        raise _error("{--land-cover-classes} needs {--land-cover}.")
    uses_preset = options.model == "al-hourani" and options.los_params is None
    if uses_preset and options.environment in COUNTRYSIDE:
        raise _error(
            "The al-hourani model has no {name} environment. Use {--model hata}, "
            "{--model free-space} or {--environment suburban}.",
            name=options.environment,
        )


def _check_link_budget(options: Options) -> None:
    if options.service is not None and options.radio_profile is None:
        raise _error("{--service} needs a radio that has services. Give {--radio lte-700}, say.")
    if options.bandwidth_mhz is None:
        if options.noise_figure_db is not None:
            raise _error("{--noise-figure-db} needs {--bandwidth-mhz}.")
        if options.qos_unit == "mbps":
            raise _error("{--qos-unit mbps} needs {--bandwidth-mhz}, to turn a rate into an SNR.")


def _check_height_and_range(options: Options) -> None:
    if options.max_height is not None and options.min_height > options.max_height:
        raise _error(
            "The minimum height of {low:g} m is above the maximum of {high:g} m. Lower "
            "{--min-height}, or raise {--max-height}.",
            low=options.min_height,
            high=options.max_height,
        )
    if options.max_range is not None and options.max_range <= options.clearance:
        raise _error(
            "A clearance of {clearance:g} m leaves nothing of the maximum range. Give a smaller "
            "{--clearance} or a greater {--max-range}.",
            clearance=options.clearance,
        )


def _check_take_off(options: Options) -> None:
    if options.base is None and options.launch_from is None:
        if options.max_range is not None:
            raise _error("{--max-range} needs {--base} or {--launch-from}.")
        if options.endurance is not None:
            raise _error("{--endurance} needs {--base} or {--launch-from}, to fly out from.")
        if options.mission is not None and not str(options.mission).lower().endswith(".kml"):
            raise InputError(NO_TAKE_OFF_ERROR)
    if options.launch_from is not None:
        if options.base is not None:
            raise _error("Give {--base} or {--launch-from}, not both.")
        if options.max_range is None:
            raise _error("{--launch-from} needs {--max-range}, such as the length of the tether.")


def _check_backhaul(options: Options) -> None:
    if (options.gateway is None) != (options.backhaul_range is None):
        raise _error("Give {--gateway} and {--backhaul-range} together.")


def _check_solver(options: Options) -> None:
    if options.solver != "misocp":
        return
    if options.method == "exact":
        raise _error("The misocp solver works at fixed heights. Set {--method} to es, mwa or lq.")
    is_fleet = (options.uavs or 1) > 1
    if is_fleet or any(getattr(options, name) is not None for name in _NOT_IN_MISOCP):
        raise _error(
            "The misocp solver places one UAV over open, flat ground. Use {--solver builtin}."
        )


def _error(template: str, **values: object) -> InputError:
    """Return the error whose text is a literal template, as `message` takes it."""
    return InputError(message(template, **values))
