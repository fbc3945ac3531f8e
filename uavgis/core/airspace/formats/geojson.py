"""GeoJSON, and the formats that resemble it: EUROCAE's ED-269 and ED-318, and Esri's JSON.

Publishers disagree on the case of keys, so every key is put in lower case as it is parsed.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from ...geometry.crs import WGS84, Crs
from ...geometry.toolkit import Toolkit
from ..zone import ShapeError, SizeError, Zone, Zones
from .json_geometry import JsonObject, json_vertices, shapes_of_json
from .rows import broken_feature, zone_from_fields

#: The keys under which a document may list its features.
_FEATURE_LISTS = ("features", "uaszonelist", "uaszones", "zones", "items")
#: Keys whose repetition would lose a zone, or a part of one.
_UNIQUE_KEYS = ("features", "geometry", "coordinates")
_NOT_FIELDS = ("geometry", "properties", "attributes", "horizontalprojection")
#: What a feature of the wrong structure raises, as it is taken apart.
_MALFORMED = (TypeError, KeyError, AttributeError, RecursionError)


def read_json(name: str, text: str, toolkit: Toolkit) -> Zones:
    """Read the zones in the text of a JSON file. `name` is the file's, for messages."""
    try:
        document = json.loads(text, strict=False, object_pairs_hook=_with_lower_case_keys)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is incomplete, or is not valid JSON: {error}. Download or save it again."
        ) from error
    root = document if isinstance(document, dict) else {}
    _check_transfer_limit(name, root)
    features = _features(name, document)
    crs = _crs(name, root, toolkit)
    _check_count(name, root, len(features))

    zones: list[Zone] = []
    for number, feature in enumerate(features, 1):
        try:
            zones += _zones_of(feature, number)
        except ShapeError as error:
            points = json_vertices(feature.get("geometry"))
            zones.append(broken_feature(name, _fields(feature), number, error, points))
        except _MALFORMED:
            fault = ShapeError("has a geometry that cannot be read")
            zones.append(broken_feature(name, _fields(feature), number, fault, []))
    return Zones(name, zones, crs)


def _with_lower_case_keys(pairs: list[tuple[str, Any]]) -> JsonObject:
    result = {key.strip().lower(): value for key, value in pairs}
    for key in _UNIQUE_KEYS:
        if key in result and sum(name.strip().lower() == key for name, _ in pairs) > 1:
            raise ValueError(f"the key {key!r} appears twice")
    return result


def _check_transfer_limit(name: str, root: JsonObject) -> None:
    """Refuse one page of a longer export, as OGC API Features or ArcGIS marks it."""
    links = root["links"] if isinstance(root.get("links"), list) else []
    has_next_page = any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    headers = [root, root.get("properties"), root.get("metadata")]
    exceeded = any(isinstance(part, dict) and part.get("exceededtransferlimit") for part in headers)
    if has_next_page or exceeded:
        raise InputError(
            f"The server cut the export {name} short at its transfer limit, so zones are missing. "
            "Export a smaller area."
        )


def _check_count(name: str, root: JsonObject, count: int) -> None:
    """Refuse an export that has fewer features than the server says it found."""
    total = root.get("numbermatched", root.get("totalfeatures", root.get("totalcount")))
    if isinstance(total, int) and total > count:
        raise InputError(
            f"The server cut the export {name} short: it has {count:,} of {total:,} zones. "
            "Export a smaller area."
        )


def _features(name: str, document: Any) -> list[Any]:
    """Return the features of a list, a collection, a single feature or a bare geometry."""
    if isinstance(document, list):
        return document
    root = document if isinstance(document, dict) else {}
    lists = [root[key] for key in _FEATURE_LISTS if isinstance(root.get(key), list)]
    if lists:
        return [feature for features in lists for feature in features]
    if "geometry" in root:
        return [root]
    if "coordinates" in root or "geometries" in root:
        return [{"geometry": root}]
    if "error" in root:
        raise InputError(f"{name} holds a server's error, and no zones. Download it again.")
    raise InputError(
        f"{name} is JSON, but holds no zones in GeoJSON, ED-269, ED-318 or Esri's JSON. "
        "If it only links to them, download those and give that file."
    )


def _crs(name: str, root: JsonObject, toolkit: Toolkit) -> Crs | None:
    """Return the CRS in GeoJSON's older `crs` member or Esri's `spatialReference`, or WGS 84."""
    stated = root.get("crs") or root.get("spatialreference")
    if not stated:
        return WGS84
    if isinstance(stated, dict):
        parts = stated.get("properties") or stated
        code = parts.get("latestwkid") or parts.get("wkid") or parts.get("code")
        stated = f"EPSG:{code}" if code else parts.get("name") or parts.get("wkt")
    if not isinstance(stated, str):
        raise InputError(f"{name} only links to its CRS. Save it again in EPSG:4326.")
    if "CRS84" in stated.upper():
        return WGS84
    return toolkit.crs(stated.replace("EPSG:102100", "EPSG:3857"))  # Esri's code for Web Mercator


def _fields(feature: Any) -> JsonObject:
    """Return a feature's properties, and its own members, among which ED-269 has its fields."""
    if not isinstance(feature, dict):
        return {}
    own = {key: value for key, value in feature.items() if key not in _NOT_FIELDS}
    if str(own.get("type")).lower() == "feature":
        del own["type"]
    properties = feature.get("properties") or feature.get("attributes")
    return {**own, **properties} if isinstance(properties, dict) else own


def _zones_of(feature: JsonObject, number: int) -> list[Zone]:
    """Return a zone for each part of a feature, since each may have its own vertical limits."""
    parts = list(_parts(feature.get("geometry"), {}))
    if not parts:
        raise ShapeError("has no geometry")
    return [_zone(_fields(feature), number, geometry, limits) for geometry, limits in parts]


def _zone(fields: JsonObject, number: int, geometry: JsonObject, limits: JsonObject) -> Zone:
    fields = {**fields, **_fields(limits)}
    shapes = shapes_of_json(geometry, fields.get("uomdimensions"))
    if shapes.is_empty:
        raise ShapeError("has an empty geometry")
    zone = zone_from_fields(fields, number, shapes)
    if limits and zone.shapes.lines and not (zone.shapes.has_area or zone.shapes.strips):
        raise SizeError(
            "has heights, but encloses nothing: it is a point with no radius, or a line"
        )
    return zone


def _parts(geometry: Any, limits: JsonObject) -> Iterator[tuple[JsonObject, JsonObject]]:
    """Yield each simple geometry within one, with the fields that hold its vertical limits.

    ED-269 has volumes, each with its limits and a `horizontalProjection`. ED-318 gives a geometry
    a `layer` of limits, in metres by default. A part with none inherits `limits`.
    """
    if geometry is None:
        return
    if isinstance(geometry, list):
        for volume in geometry:
            yield volume["horizontalprojection"], volume
    elif "horizontalprojection" in geometry:
        yield geometry["horizontalprojection"], geometry
    elif "geometries" in geometry:
        for part in geometry["geometries"]:
            yield from _parts(part or {}, geometry.get("layer") or limits)
    else:
        layer = geometry.get("layer") or limits
        yield geometry, {"uom": "m", **layer} if layer else {}
