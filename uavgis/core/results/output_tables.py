"""The output layers' names and fields: format version 1."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..options import normalise_name

FORMAT_VERSION = 1
POSITIONS = "uav_positions"
COVERAGE = "uav_coverage"
USERS = "uav_users"
ROUTES = "uav_routes"
LINKS = "uav_links"
#: Each of these layers comes only with its option.
OPTIONAL_LAYERS = (ROUTES, LINKS)

#: A row of any layer, by field name. `schema` has the type of each layer's own.
Row = Mapping[str, Any]

# The type of each field, in the layers' order. Names fit a Shapefile's ten characters.
POSITION_FIELDS: dict[str, type] = {
    "uav_id": int,
    "lon": float,
    "lat": float,
    "height_m": float,
    "ground_m": float,
    "altitude_m": float,
    "n_covered": int,
    "w_covered": float,
    "margin_db": float,
    "method": str,
    "w_added": float,
    "violation": str,
}
COVERAGE_FIELDS: dict[str, type] = {
    "uav_id": int,
    "qos": str,
    "req_snr_db": float,
    "radius_m": float,
    "n_users": int,
    "n_covered": int,
    "margin_db": float,
}
USER_FIELDS: dict[str, type] = {
    "covered": int,
    "uav_id": int,
    "rx_snr_db": float,
    "margin_db": float,
    "dist_m": float,
}
#: Each of these comes only with its option.
MORE_USER_FIELDS: dict[str, type] = {
    "share": float,
    "p_covered": float,
    "served": float,
    "sinr_db": float,
    "rx_dbm": float,
    "area_type": str,
}
MORE_POSITION_FIELDS: dict[str, type] = {
    "base_lon": float,
    "base_lat": float,
    "w_served": float,
    "channel": int,
    "link_to": int,
    # As in a layer of existing sites, which is read under the names that a Shapefile cuts them to.
    "radio": str,
    "tx_power_dbm": float,
    "frequency_mhz": float,
    "gain_db": float,
}
LINK_FIELDS: dict[str, type] = {"uav_id": int, "link_to": int, "length_m": float, "clear_m": float}
ROUTE_FIELDS: dict[str, type] = {
    "uav_id": int,
    "length_m": float,
    "lowest_m": float,
    "top_m": float,
    "return_m": float,
    "over_m": float,
    "stray_m": float,
    "time_s": float,
    "station_s": float,
    "airframes": int,
}


def point_of(row: Row) -> tuple[float, float, float]:
    """Return the x, y and altitude of a row of `uav_positions`. With no DEM the ground is at 0."""
    return row["x"], row["y"], (row["ground_m"] or 0.0) + row["height_m"]


def kept_fields(
    names: Sequence[str], added: Collection[str], warnings: list[str]
) -> dict[str, str]:
    """Choose the input's fields that go to `uav_users`, and map each to its name there.

    The fields that a plan adds always have their own names, which styles and models rely on.
    An input field with such a name is kept under a new one, unless it is an earlier plan's.
    """
    taken = {*map(normalise_name, names), *added}
    outdated = _earlier_results(names)
    kept = {}
    for name in names:
        if normalise_name(name) in outdated:
            continue
        kept[name] = unused_name(name, taken) if normalise_name(name) in added else name
        if kept[name] != name:
            warnings.append(
                f"Your field {name!r} is kept as {kept[name]!r}, since the plan adds a field of "
                "that name."
            )
    return kept


def _earlier_results(names: Sequence[str]) -> set[str]:
    """Return the fields that an earlier plan added to its users.

    They are taken to be a plan's only if all the five that every plan adds are there. Its optional
    fields are those that come after the last of the five.
    """
    folded = [normalise_name(name) for name in names]
    if not set(USER_FIELDS) <= set(folded):
        return set()
    following = folded[folded.index("dist_m") :]
    return set(USER_FIELDS) | (set(following) & set(MORE_USER_FIELDS))


def unused_name(name: str, taken: set[str]) -> str:
    """Return a name, numbered if need be to make it new, and add it to the folded names `taken`.

    >>> unused_name("Covered", {"covered", "covered_1"})
    'Covered_2'
    """
    number = 0
    candidate = name
    while normalise_name(candidate) in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken.add(normalise_name(candidate))
    return candidate
