"""What each row asks for and how much it counts, and which rows are skipped."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, counted, listing
from ..model.radio import shannon_snr_db
from ..options import Options, fold
from .layers import Points
from .numbers import distinct, is_missing, parse_texts, read_numbers, tidy

_QOS_FIELDS = ("qos", "snr", "snr_db")
_UNITS = {"db": re.compile(r" ?db$"), "mbps": re.compile(r" ?(mbps|mbit/s|mb/s)$")}
_SNR_LIMITS_DB = (-100.0, 200.0)


@dataclass(frozen=True)
class Demand:
    """The rows that take part, and what they need."""

    #: For each point, whether it takes part. The arrays below hold only those that do.
    used: np.ndarray
    required_db: np.ndarray
    weight: np.ndarray
    #: The planner's own name for a requirement, where it has one.
    names: dict[float, str]
    qos_field: str | None
    weight_field: str | None


def read_demand(points: Points, options: Options, warnings: list[str]) -> Demand:
    """Read requirements and weights, and set aside rows that lack something."""
    table = points.table
    if not len(points.x):
        raise InputError(f"{table.name} has no rows. Check the layer, its filter and selection.")
    qos_field = table.find(*_QOS_FIELDS)
    if options.qos_field is not None:
        qos_field = table.need(options.qos_field, "--qos-field")
    weight_field = points.weight_field
    if options.weight_field is not None:
        weight_field = table.need(options.weight_field, "--weight-field")

    asked = _requirements(points, qos_field, options, warnings)
    located = np.isfinite(points.x) & np.isfinite(points.y)
    weight = _weights(points, weight_field, options, located)
    lacking = {
        "no location": ~located,
        "no QoS (--default-qos gives them one)": np.isnan(asked) & located,
        "no weight": np.isnan(weight) & ~np.isnan(asked) & located,
    }
    used = ~np.any(list(lacking.values()), axis=0)
    if not used.all():
        reasons = "; ".join(
            f"{reason} in {name_rows(points.row[rows])}"
            for reason, rows in lacking.items()
            if rows.any()
        )
        if not used.any():
            raise InputError(f"{table.name} has no usable row: {reasons}.")
        warnings.append(f"Skipped {counted(int((~used).sum()), 'row')}: {reasons}.")
    if not weight[used].any():
        raise InputError(f"Every weight in {weight_field!r} is 0. Choose another --weight-field.")
    if points.from_polygons:
        warnings.append(
            f"Took a point inside each polygon as its user ({points.from_polygons:,} in all). "
            "A polygon counts as covered when that point is."
        )
    required_db, names = in_decibels(asked[used], options)
    return Demand(used, required_db, weight[used], names, qos_field, weight_field)


def name_rows(rows: np.ndarray) -> str:
    """Rows as a planner counts them: from 1, below the header."""
    numbers = np.unique(rows) + 1
    return f"row{'s' if len(numbers) > 1 else ''} {listing(numbers.tolist())}"


def _requirements(
    points: Points, field: str | None, options: Options, warnings: list[str]
) -> np.ndarray:
    """Each point's requirement in the planner's unit; NaN where it has none."""
    default = np.nan if options.default_qos is None else options.default_qos
    if field is None:
        if options.default_qos is None or options.qos:
            cure = "" if options.qos else ", or give everyone --default-qos DB, such as 50"
            raise InputError(
                f"{points.table.name} has no field named qos, snr or snr_db. Name the field with "
                f"--qos-field{cure}. {points.table.listing}"
            )
        return np.full(len(points.x), default)

    values = points.table.column(field)
    if values.dtype == object or options.qos:
        asked, from_numbers = _look_up(values, field, options, warnings)
    else:
        asked = from_numbers = values.astype(float)
    levels = np.unique(from_numbers[~np.isnan(from_numbers)])
    if options.qos_unit == "db" and _look_like_classes(levels):
        warnings.append(
            f"The values of {field!r} ({listing(f'{level:g}' for level in levels)}) look like "
            "class numbers, but were read as dB. If they are classes, say what each needs: "
            f"--qos {levels[0]:g}=50 and so on."
        )
    return np.where(np.isnan(asked), default, asked)[points.row]


def _look_like_classes(levels: np.ndarray) -> bool:
    """Single digits that start at 0 or 1, or count up."""
    if not len(levels) or not np.isin(levels, np.arange(10)).all():
        return False
    return bool(levels[0] <= 1 or (len(levels) > 1 and (np.diff(levels) == 1).all()))


def _look_up(
    values: np.ndarray, field: str, options: Options, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's requirement, and the requirements that were numbers rather than labels."""
    if values.dtype != object:
        values = np.where(np.isnan(values), np.array(None), values)
    found, index = distinct(values)
    texts = ["" if value is None else tidy(value) for value in found]
    bare = [_UNITS[options.qos_unit].sub("", text) for text in texts]
    numbers = parse_texts(bare, options.decimal, f"the field {field!r}", small=True)

    labels = {tidy(label): value for label, value in (options.qos or {}).items()}
    numbered = dict(zip(parse_texts(list(labels), "auto", "--qos", small=True), labels.values()))
    asked = np.array(
        [labels.get(text, numbered.get(number, np.nan)) for text, number in zip(texts, numbers)]
    )
    numbers[~np.isnan(asked)] = np.nan
    unknown = {
        fold(value): repr(str(value).strip())
        for value, text, label, number in zip(found, texts, asked, numbers)
        if np.isnan(label) and np.isnan(number) and not is_missing(text)
    }
    if unknown:
        known = f" Those given are: {listing(options.qos, 20)}." if options.qos else ""
        raise InputError(
            f"The field {field!r} has labels with no requirement: {listing(unknown.values(), 20)}. "
            f"Give each one with --qos LABEL={options.qos_unit.upper()}.{known}"
        )
    if labels and np.isnan(asked).all():
        warnings.append(f"No value of {field!r} is one of the labels given with --qos.")
    return np.where(np.isnan(asked), numbers, asked)[index], numbers


def _weights(
    points: Points, field: str | None, options: Options, located: np.ndarray
) -> np.ndarray:
    if field is None:
        return np.ones(len(points.x))
    what = f"the field {field!r}"
    weight = read_numbers(points.table.column(field), what, options.decimal, points.decimal)
    weight = weight[points.row]
    wrong = np.flatnonzero((weight < 0) | (weight > 1e100))
    if len(wrong):
        examples = (f"{weight[i]:g} (row {points.row[i] + 1})" for i in wrong)
        raise InputError(
            f"Weights must be finite and not negative, but {what} has {listing(examples, 3)}. "
            "Correct them, or empty them to skip those rows."
        )
    parts = np.bincount(points.row, located)[points.row]
    return weight / np.maximum(parts, 1)


def in_decibels(asked: np.ndarray, options: Options) -> tuple[np.ndarray, dict[float, str]]:
    levels, index = np.unique(asked, return_inverse=True)
    levels_db, unit = levels, "dB"
    if options.qos_unit == "mbps" and options.bandwidth_mhz is not None:
        with np.errstate(all="ignore"):
            levels_db, unit = shannon_snr_db(levels, options.bandwidth_mhz), "Mbit/s"
    wrong = levels[~((_SNR_LIMITS_DB[0] <= levels_db) & (levels_db <= _SNR_LIMITS_DB[1]))]
    if len(wrong):
        raise InputError(
            f"No radio link has a requirement of {listing(f'{value:g}' for value in wrong)} "
            f"{unit}. Check --qos-field and --qos-unit, or empty those values to skip their rows."
        )
    names = {}
    for level, level_db in zip(levels[:100].tolist(), levels_db.tolist()):
        labels = [label for label, value in (options.qos or {}).items() if value == level]
        if labels or unit != "dB":
            names[level_db] = ", ".join(labels) or f"{level:g} {unit}"
    return levels_db[index], names
