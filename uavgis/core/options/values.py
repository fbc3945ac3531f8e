"""Parsing and validating the value of one option, given as text or as a Python value."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Set
from typing import Any

from ..errors import InputError
from ..messages import message, option_name
from .names import normalise_name
from .spec import LayerSource, Spec, as_list
from .table import SPECS


def parse_option(name: str, value: object) -> Any:
    """Parse the value of one of `Options`, without regard to the others."""
    return parse_value(option_name(name), value, SPECS[name])


def parse_value(what: str, value: object, spec: Spec) -> Any:
    """Return a value in the type that its kind has in `Options`, or raise `InputError`.

    A layer, a CRS, a radio or a plan is returned as it is, and validated when it is read.

    Parameters
    ----------
    what
        The subject of an error message: a reference to an option, or a key of a radio file.
    """
    if spec.kind in ("number", "integer"):
        return _parse_number(what, value, spec)
    if spec.kind == "numbers":
        return parse_numbers(what, value, spec.parts)
    if spec.many:
        return _distinct_layers(value)
    if spec.kind == "labels":
        return _parse_labels(value) or None
    if spec.repeats:
        return _distinct_texts(value) or None
    if spec.kind in ("text", "field"):
        return str(value)
    if spec.kind == "choice":
        return _parse_choice(what, value, spec.parts)
    if spec.kind == "output" and not str(value).lower().endswith(spec.parts):
        raise InputError(what + f" takes a file ending in {' or '.join(spec.parts)}; got {value}.")
    return value


def parse_numbers(what: str, value: Any, parts: tuple[str, ...]) -> tuple[float, ...]:
    """Parse one finite number for each name in `parts`, from a sequence or from text with commas.

    >>> parse_numbers("The base", "9.01, 48.76", ("LON", "LAT"))
    (9.01, 48.76)
    """
    items = value.split(",") if isinstance(value, str) else value
    try:
        numbers = tuple(map(_to_float, items))
    except TypeError:  # not a sequence
        numbers = ()
    if len(numbers) != len(parts) or not all(map(math.isfinite, numbers)):
        raise InputError(what + f" takes {len(parts)} numbers, {','.join(parts)}; got {value!r}.")
    return numbers


def _to_float(value: Any) -> float:
    """Return anything as a float, or NaN if it is not a number."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _parse_number(what: str, value: object, spec: Spec) -> float:
    number = math.nan if isinstance(value, bool) else _to_float(value)
    low, high = spec.limits
    is_integer = spec.kind == "integer"
    if low <= number <= high and (number.is_integer() or not is_integer):
        return int(number) if is_integer else number
    noun = "whole number" if is_integer else "number"
    unit = f" ({spec.unit})" if spec.unit else ""
    raise InputError(what + f" takes a {noun} from {low:,g} to {high:,.13g}{unit}; got {value}.")


def _parse_choice(what: str, value: object, choices: tuple[str, ...]) -> str:
    choice = str(value).strip().lower().replace("_", "-")
    if choice not in choices:
        raise InputError(what + f" takes one of {', '.join(choices)}; got {value!r}.")
    return choice


def _distinct_layers(value: object) -> LayerSource | list[LayerSource] | None:
    """Drop repeated layers. Return None for no layer, the layer for one, and a list for more."""
    by_identity = {
        str(layer) if isinstance(layer, (str, os.PathLike)) else id(layer): layer
        for layer in as_list(value)
    }
    layers = list(by_identity.values())
    if len(layers) > 1:
        return layers
    return layers[0] if layers else None


def _distinct_texts(value: object) -> tuple[str, ...]:
    """Return one text or several, without those that are blank or repeated.

    >>> _distinct_texts([" CTR", "", "CTR", 210])
    ('CTR', '210')
    """
    items = sorted(value, key=str) if isinstance(value, Set) else as_list(value)
    return tuple(dict.fromkeys(filter(None, (str(item).strip() for item in items))))


def _parse_labels(value: object) -> dict[str, float]:
    """Parse the requirement of each label, from a mapping or from LABEL=VALUE texts."""
    requirements: dict[str, float] = {}
    by_folded_label: dict[str, float] = {}
    for label, text in _label_pairs(value):
        if not normalise_name(label):
            raise InputError(
                message("{--qos} takes LABEL=DB, such as video=50; got {text!r}.", text=text)
            )
        digits = normalise_name(text).replace(",", ".").removesuffix("db")
        what = message("The label {label!r} of {--qos}", label=label)
        number = _parse_number(what, digits, SPECS["default_qos"])
        if by_folded_label.setdefault(normalise_name(label), number) != number:
            raise InputError(
                message(
                    "The label {label!r} has two different values. Give only one in {--qos}.",
                    label=label,
                )
            )
        requirements[str(label).strip()] = number
    return requirements


def _label_pairs(value: object) -> list[tuple[object, object]]:
    if isinstance(value, Mapping):
        return list(value.items())
    # A label may itself hold an equals sign.
    partitions = (str(item).rpartition("=") for item in as_list(value))
    return [(label, text) for label, _, text in partitions]
