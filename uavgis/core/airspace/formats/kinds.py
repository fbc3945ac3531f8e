"""A zone's class and types, from the fields in which each publisher gives them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ...options import normalise_name
from .fields import Fields, as_list, as_text

_CLASS_FIELDS = ("class", "icaoclass", "airspaceclass")
_RESTRICTION_FIELDS = ("restriction", "restrictio")  # a Shapefile cuts a name at ten characters
_TYPE_FIELDS = (
    *_RESTRICTION_FIELDS,
    *("type", "typecode", "localtype", "airspacetype", "zonetype", "category", "reason"),
    "restrictions",
)
#: All the fields that may decide a zone's kinds.
KIND_FIELDS = (*_CLASS_FIELDS, *_TYPE_FIELDS, "message", "uppermeters", "uppermeter")
#: ED-269's `type` says only whether a zone is described in the common way.
_VARIANTS = ("common", "customized", "customised")

#: The words for openAIP's numbers.
_OPENAIP_WORDS = {
    "icaoclass": {**dict(zip("0123456", "ABCDEFG")), "8": "UNC"},
    "type": {
        str(number): word
        for number, word in enumerate(
            [
                *("OTHER", "RESTRICTED", "DANGER", "PROHIBITED", "CTR", "TMZ", "RMZ", "TMA"),
                *("TRA", "TSA", "FIR", "UIR", "ADIZ", "ATZ", "MATZ", "AIRWAY", "MTR", "ALERT"),
                *("WARNING", "PROTECTED", "HTZ", "GLIDING_SECTOR", "TRP", "TIZ", "TIA", "MTA"),
                *("CTA", "ACC_SECTOR", "AERIAL_SPORTING", "OVERFLIGHT_RESTRICTION", "MRT"),
                *("TFR", "VFR_SECTOR", "FIS", "LTA", "UTA", "MCTR"),
            ]
        )
    },
}
#: How GDAL writes a list into a format that has none: (2:NOISE,NATURE).
_GDAL_LIST = re.compile(r"\(\d+:(.*)\)")


def kinds_of(fields: Fields, folders: Iterable[str] = ()) -> tuple[str, ...]:
    """Return a zone's class, its types, and the names of the KML folders that hold it.

    >>> kinds_of({"icaoclass": 3, "type": 4}), kinds_of({"type": "G"})
    (('D', 'CTR'), ('type G',))
    """
    if _is_estonian(fields):
        stated = {key: fields[key] for key in _RESTRICTION_FIELDS if key in fields}
        fields = {**fields, **{key: _in_estonia(value, fields) for key, value in stated.items()}}
    classes = [word for key in _CLASS_FIELDS for word in _words(fields, key)]
    types = [word for key in _TYPE_FIELDS for word in _words(fields, key)]
    others = [as_type(word) for word in (*types, *folders)]
    return tuple(dict.fromkeys(filter(None, classes + others)))


def as_type(word: str) -> str:
    """Return a type in a form that cannot pass for a class. A D is usually a danger area."""
    return f"type {word}" if normalise_name(word) in tuple("abcdefg") else word


def _words(fields: Fields, key: str) -> list[str]:
    value = fields.get(key)
    if value is None:
        return []
    listed = _GDAL_LIST.fullmatch(value) if isinstance(value, str) else None
    texts = [as_text(item) for item in (listed[1].split(",") if listed else as_list(value))]
    words = _OPENAIP_WORDS.get(key, {}) if "icaoclass" in fields else {}
    return [words.get(text, text) for text in texts if text.lower() not in _VARIANTS]


def _is_estonian(fields: Fields) -> bool:
    """Return whether fields are in the form of Estonia's feed, which some other states share."""
    has_metres = "uppermeters" in fields or "uppermeter" in fields
    is_nested = isinstance(fields.get("geometry"), dict)
    return (has_metres or is_nested) and not isinstance(fields.get("reason"), list)


def _in_estonia(stated: object, fields: Fields) -> object:
    """Return a zone's true restriction, since this feed marks even prisons NO_RESTRICTION.

    Its own map goes by the reason instead. Any other terms are in the message.
    """
    if normalise_name(stated) != "no_restriction":
        return stated
    reason = normalise_name(fields.get("reason", "other"))
    if reason == "sensitive":
        return "PROHIBITED"
    if reason != "other":
        return "REQ_AUTHORISATION"
    return "CONDITIONAL" if "message" in fields else stated
