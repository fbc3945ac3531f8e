"""A zone's fields in one form, however a format or a GIS library spells and nests them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from ...errors import InputError
from ...io.numbers import is_missing, normalise_cell, parse_texts
from ...options import normalise_name

#: A feature's values, by the `field_key` of their names.
Fields = Mapping[str, object]

_HUGE = 1e30  # a JSON integer may be too large for a float
_SHORT_TEXT = 12  # longer than any word for none
_MAX_DEPTH = 4  # no field that matters is nested deeper


@lru_cache(maxsize=4096)
def field_key(name: str) -> str:
    """Reduce a field's name to its letters and digits, in lower case.

    >>> field_key("Floor (m)"), field_key("lowerLimit.value")
    ('floorm', 'lowerlimitvalue')
    """
    return re.sub(r"[\W_]", "", normalise_name(name))


def tidied(fields: Mapping[str, object], depth: int = 0) -> dict[str, object]:
    """Return the fields that have a value, by their keys, with any JSON in them parsed.

    A GIS library hands over a nested value as JSON text.
    """
    return {
        field_key(name): _unpacked(value, depth)
        for name, value in fields.items()
        if not is_empty(value)
    }


def is_nested(value: object) -> bool:
    """Return whether a value may hold fields of its own."""
    return (
        value.startswith(("{", "[")) if isinstance(value, str) else isinstance(value, (dict, list))
    )


def _unpacked(value: object, depth: int) -> object:
    if isinstance(value, str) and is_nested(value):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if depth >= _MAX_DEPTH and isinstance(value, (dict, list)):
        return None
    if isinstance(value, dict):
        return tidied(value, depth + 1)
    if isinstance(value, list):
        return [_unpacked(item, depth + 1) for item in value]
    return value


def flattened(fields: Fields) -> dict[str, object]:
    """Return tidied fields with the nested ones at the top, as GDAL can write them.

    Estonia nests a zone's limits in `geometry`, and ED-318 in `layer`. Those names are left out.

    >>> flattened({"lowerlimit": {"value": 1}, "geometry": [{"uom": "m"}], "layerupper": 2})
    {'lowerlimitvalue': 1, 'uom': 'm', 'upper': 2}
    """
    flat = {}
    for key, value in fields.items():
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        stem = key.removeprefix("geometry").removeprefix("layer")
        if isinstance(inner, dict):
            flat.update({stem + name: item for name, item in flattened(inner).items()})
        elif isinstance(value, list) and not stem:
            # Of several volumes, none stands for all. Their fields stay apart.
            flat.update(flattened({f"volume{n}": part for n, part in enumerate(value, 1)}))
        else:
            flat[stem] = value
    return flat


def is_empty(value: object) -> bool:
    """Return whether a value is null, or a usual word for none."""
    if isinstance(value, str):
        return _is_missing_text(value.strip()[:_SHORT_TEXT])
    return value is None or (isinstance(value, float) and math.isnan(value))


@lru_cache(maxsize=4096)
def _is_missing_text(text: str) -> bool:
    return is_missing(normalise_cell(text))


def is_yes(value: object) -> bool:
    """Return whether a value says yes, as a word, a boolean or a number."""
    return normalise_name(as_text(value)) in ("yes", "true", "1")


def as_list(value: object) -> list[object]:
    """Return the items of a field that may hold one value, several or none."""
    if isinstance(value, list):
        return value
    return [] if value is None else [value]


def as_text(value: object) -> str:
    """Return a field's value as text, which is empty for a null."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # ED-318 lists a name in several languages
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split())


def as_number(value: object, unit: str = "") -> float:
    """Parse a number, or text that may end in a unit. Return NaN if it is not clearly a number."""
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return float(max(min(value, _HUGE), -_HUGE))
    try:
        return float(parse_texts([normalise_cell(value).removesuffix(unit).strip()], "auto", "")[0])
    except InputError:  # "1,500" could be 1.5 or 1500
        return math.nan
