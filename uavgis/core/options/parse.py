"""Parsing all the options of a run. Those given override the radio's, and those the defaults."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping
from typing import Any

from ..errors import InputError
from .conflicts import IMPLIED_MODEL, check_given, check_together
from .radio_file import load_radio_profile
from .radio_profile import RadioProfile
from .table import MISSION_CLEARANCE_M, SPECS, Options
from .values import parse_option


def parse_options(values: Mapping[str, object]) -> Options:
    """Validate options, given by name as values or as text. None stands for the default.

    Raises
    ------
    InputError
        For an unknown name, a bad value, or options that conflict.

    Examples
    --------
    >>> options = parse_options({"radio": "lte-700", "max_height": "60"})
    >>> options.frequency_mhz, options.max_height
    (700.0, 60.0)
    """
    check_names(values, SPECS)
    parsed = {name: parse_option(name, v) for name, v in values.items() if v is not None}
    # An empty list of layers or of labels parses to None.
    given = {name: value for name, value in parsed.items() if value is not None}
    if "mission" in given and ("base" in given or "launch_from" in given):
        # It counts as given, so that a plan stores it.
        given.setdefault("clearance", MISSION_CLEARANCE_M)
    check_given(given)
    profile = load_radio_profile(given["radio"]) if "radio" in given else None
    options = Options(**{**_implied(given, profile), **given}, given=given, radio_profile=profile)
    check_together(options)
    return options


def check_names(names: Collection[str], known: Collection[str]) -> None:
    """Raise `InputError` for an unknown option, and suggest the nearest known one."""
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name, known, 1)
            cure = f"Did you mean {nearest[0]}?" if nearest else f"There are: {', '.join(known)}."
            raise InputError(f"There is no option {name!r}. {cure}")


def _implied(given: Mapping[str, Any], profile: RadioProfile | None) -> dict[str, Any]:
    """Return the values that replace defaults: the radio's, adjusted to the options given."""
    implied = dict(profile.options) if profile else {}
    if "bandwidth_mhz" in given or "noise_figure_db" in given:
        implied.pop("noise_dbm", None)  # it is worked out from those instead
    for name, model in IMPLIED_MODEL.items():
        if name in given:
            implied["model"] = model
    # A maximum height that is given pushes the radio's minimum down.
    if given.get("max_height", math.inf) < implied.get("min_height", 0):
        implied["min_height"] = given["max_height"]
    return implied
