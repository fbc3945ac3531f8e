"""The Okumura-Hata model (Hata, 1980), with the COST 231 extension above 1,500 MHz.

With f in MHz, d in km, the base station's height h_b and the mobile's height h_m in metres, and
logarithms to base 10, the urban loss in dB is

    L = A + B·log f - a(h_m) - 13.82·log h_b + (44.9 - 6.55·log h_b)·log d

where (A, B) is (69.55, 26.16), or (46.3, 33.9) in COST 231. Suburban, rural and open areas
subtract a correction. It is applied above 1,500 MHz too, although COST 231 itself has none.

Here h_b is the UAV's height above the user's ground, and d the horizontal distance. Both heights
are clamped to the ranges that the model was fitted for. The free-space loss is a floor, which
takes over within a few hundred metres.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...messages import message, option_name
from ...options.table import AREA_TYPES
from .base import (
    FITTED_MODEL,
    CoverageRadius,
    Index,
    OperatingRange,
    PathLossModel,
    TurningPoint,
    in_hata_band,
)
from .environments import BANDS_MHZ as AL_HOURANI_BANDS_MHZ
from .free_space import FreeSpace

# The range of validity. `in_hata_band` has that of the frequency.
_MIN_BASE_HEIGHT_M = 30.0
_MAX_BASE_HEIGHT_M = 200.0
_MIN_MOBILE_HEIGHT_M = 1.0
_MAX_MOBILE_HEIGHT_M = 10.0
_MIN_VALID_DISTANCE_M = 1000
_MAX_VALID_DISTANCE_M = 20_000
#: A height that rounds to a limit gets no warning.
_HEIGHT_ROUNDING_M = 0.5
_COST_231_ABOVE_MHZ = 1500
#: Shorter distances count as this. Much nearer, a higher base station would lose more.
_MIN_DISTANCE_M = 10.0
#: The environments that are Hata's large city. "urban" is his medium city.
_LARGE_CITY = ("dense-urban", "high-rise")
#: "rural" is the quasi-open area, which loses this much more than the open one.
_QUASI_OPEN_DB = 5.0
#: Enough to narrow 200 m to a float's precision.
_BISECTION_STEPS = 55


@dataclass(frozen=True)
class Hata(PathLossModel):
    """The Okumura-Hata model, with the UAV as the base station.

    >>> round(float(Hata(900, "urban", 1.5).loss_db(5000, 48.5)), 1)
    146.9
    """

    description = "the Okumura-Hata model, with COST 231 above 1,500 MHz"
    least_valid_height_m = _MIN_BASE_HEIGHT_M

    frequency_mhz: float
    #: One of `options.ENVIRONMENTS`.
    environment: str
    user_height_m: float

    @property
    def environments(self) -> tuple[str, ...]:
        return AREA_TYPES

    def in_environment(self, name: str) -> Hata:
        return replace(self, environment=name)

    def loss_db(self, distance_m: Floats, rise_m: Floats) -> np.ndarray:
        return np.maximum(
            self._formula_db(distance_m, rise_m), self.free_space.loss_db(distance_m, rise_m)
        )

    def loss_and_slopes(self, distance_m: float, rise_m: float) -> tuple[float, float, float]:
        base_height_m = rise_m + self.user_height_m
        log_height = math.log10(min(max(base_height_m, _MIN_BASE_HEIGHT_M), _MAX_BASE_HEIGHT_M))
        clamped_distance_m = max(distance_m, _MIN_DISTANCE_M)
        log_km = math.log10(clamped_distance_m) - 3
        db_per_decade = 44.9 - 6.55 * log_height
        loss_db = self._constant_db - 13.82 * log_height + db_per_decade * log_km

        # The loss does not change with a distance or a height that is clamped.
        by_distance = by_rise = 0.0
        if distance_m > _MIN_DISTANCE_M:
            by_distance = db_per_decade / distance_m / math.log(10)
        if _MIN_BASE_HEIGHT_M < base_height_m < _MAX_BASE_HEIGHT_M:
            by_rise = -(13.82 + 6.55 * log_km) / 10**log_height / math.log(10)
        # Tuples compare by their first item, so this takes the greater loss with its own slopes.
        floor = self.free_space.loss_and_slopes(distance_m, rise_m)
        return max((loss_db, by_distance, by_rise), floor)

    def least_loss_db(self, distance_m: Floats, low_m: Floats, high_m: Floats) -> np.ndarray:
        """Bound the formula, which is least at the greatest rise, and its floor separately."""
        floor_db = self.free_space.least_loss_db(distance_m, low_m, high_m)
        return np.maximum(self._formula_db(distance_m, high_m), floor_db)

    def reach(self, max_loss_db: Floats) -> CoverageRadius:
        return _HataCoverage(self, max_loss_db)

    def validity_warnings(self, operating: OperatingRange) -> list[str]:
        """Warn of a frequency, a height or a distance that the model was not fitted for."""
        warnings = (
            _frequency_warning(self.frequency_mhz),
            _base_height_warning(operating),
            _mobile_height_warning(self.user_height_m),
            _distance_warning(operating.max_distance_m),
        )
        return [warning for warning in warnings if warning is not None]

    def formula_radius_m(self, max_loss_db: Floats, rise_m: Floats) -> np.ndarray:
        """Solve the formula, without its floor, for the distance.

        The result never falls as the rise grows. It is negative where no distance would do.
        """
        log_height = self._log_base_height(rise_m)
        log_km = (max_loss_db - self._constant_db + 13.82 * log_height) / (44.9 - 6.55 * log_height)
        radius_m = 10 ** (3 + log_km)
        return np.where(radius_m < _MIN_DISTANCE_M, -_MIN_DISTANCE_M, radius_m)

    @cached_property
    def free_space(self) -> FreeSpace:
        """The model's floor."""
        return FreeSpace(self.frequency_mhz)

    def _formula_db(self, distance_m: Floats, rise_m: Floats) -> np.ndarray:
        """Return the loss without its floor."""
        log_height = self._log_base_height(rise_m)
        log_km = np.log10(np.maximum(distance_m, _MIN_DISTANCE_M)) - 3
        return self._constant_db - 13.82 * log_height + (44.9 - 6.55 * log_height) * log_km

    def _log_base_height(self, rise_m: Floats) -> np.ndarray:
        height_m = rise_m + self.user_height_m
        return np.log10(np.minimum(np.maximum(height_m, _MIN_BASE_HEIGHT_M), _MAX_BASE_HEIGHT_M))

    @cached_property
    def _constant_db(self) -> float:
        """The terms that depend on neither the base station's height nor the distance."""
        log_mhz = math.log10(self.frequency_mhz)
        if self.frequency_mhz > _COST_231_ABOVE_MHZ:
            frequency_term_db = 46.3 + 33.9 * log_mhz
        else:
            frequency_term_db = 69.55 + 26.16 * log_mhz
        return frequency_term_db - self._mobile_correction_db() - self._area_correction_db()

    def _mobile_correction_db(self) -> float:
        """Return a(h_m), the correction for the height of the mobile's antenna."""
        height_m = min(max(self.user_height_m, _MIN_MOBILE_HEIGHT_M), _MAX_MOBILE_HEIGHT_M)
        if self.environment not in _LARGE_CITY:
            log_mhz = math.log10(self.frequency_mhz)
            return (1.1 * log_mhz - 0.7) * height_m - (1.56 * log_mhz - 0.8)
        if self.frequency_mhz < 300:
            return 8.29 * math.log10(1.54 * height_m) ** 2 - 1.1
        return 3.2 * math.log10(11.75 * height_m) ** 2 - 4.97

    def _area_correction_db(self) -> float:
        """Return how much less the environment loses than the urban formula."""
        if self.environment == "suburban":
            return 2 * math.log10(self.frequency_mhz / 28) ** 2 + 5.4
        if self.environment in ("open", "rural"):
            log_mhz = math.log10(self.frequency_mhz)
            open_db = 4.78 * log_mhz**2 - 18.33 * log_mhz + 40.94
            return open_db - _QUASI_OPEN_DB if self.environment == "rural" else open_db
        if self.environment in _LARGE_CITY and self.frequency_mhz > _COST_231_ABOVE_MHZ:
            return -3.0  # COST 231 adds 3 dB in metropolitan centres
        return 0.0


class _HataCoverage(CoverageRadius):
    """The lesser of the formula's radius and the free-space sphere's.

    The first grows with the rise and the second shrinks, so there is one peak.
    """

    def __init__(
        self, model: Hata, max_loss_db: Floats, source: tuple[_HataCoverage, Index] | None = None
    ) -> None:
        self._model = model
        self._max_loss_db = max_loss_db
        self._sphere = model.free_space.reach(max_loss_db)
        # The coverage that this one was indexed from, whose peaks need not be found again.
        self._source = source

    def __getitem__(self, index: Index) -> CoverageRadius:
        return _HataCoverage(self._model, np.asarray(self._max_loss_db)[index], (self, index))

    def radius_m(self, rise_m: Floats) -> np.ndarray:
        formula_m = self._model.formula_radius_m(self._max_loss_db, rise_m)
        return np.minimum(formula_m, self._sphere.radius_m(rise_m))

    @property
    def peaks(self) -> list[TurningPoint]:
        return [TurningPoint(*self._peak)]

    @property
    def top_m(self) -> Floats:
        return self._sphere.top_m

    @cached_property
    def _peak(self) -> tuple[np.ndarray, np.ndarray]:
        """The peak's radius and rise.

        It lies at the greatest base station height that counts, or lower where the sphere becomes
        the smaller of the two first. Bisection finds that crossing.
        """
        if self._source is not None:
            whole, index = self._source
            radius_m, rise_m = whole._peak
            return radius_m[index], rise_m[index]
        max_rise_m = max(_MAX_BASE_HEIGHT_M - self._model.user_height_m, 0)
        high_m = np.full(np.shape(self._max_loss_db), float(max_rise_m))
        low_m = np.where(self._sphere_is_wider(high_m), high_m, 0.0)
        if np.any(low_m < high_m):
            for _ in range(_BISECTION_STEPS):
                middle_m = (low_m + high_m) / 2
                is_below_peak = self._sphere_is_wider(middle_m)
                low_m = np.where(is_below_peak, middle_m, low_m)
                high_m = np.where(is_below_peak, high_m, middle_m)
        return np.maximum(self.radius_m(low_m), self.radius_m(high_m)), low_m

    def _sphere_is_wider(self, rise_m: np.ndarray) -> np.ndarray:
        formula_m = self._model.formula_radius_m(self._max_loss_db, rise_m)
        return self._sphere.radius_m(rise_m) >= formula_m


def _frequency_warning(frequency_mhz: float) -> str | None:
    if in_hata_band(frequency_mhz):
        return None
    al_hourani_applies = AL_HOURANI_BANDS_MHZ[0] <= frequency_mhz <= AL_HOURANI_BANDS_MHZ[-1]
    return message(
        "The hata model is valid from 150 to 2,000 MHz, not at {mhz:,g} MHz. Use {better}.",
        mhz=frequency_mhz,
        better=option_name("model", "al-hourani") if al_hourani_applies else FITTED_MODEL,
    )


def _base_height_warning(operating: OperatingRange) -> str | None:
    if operating.min_height_m < _MIN_BASE_HEIGHT_M - _HEIGHT_ROUNDING_M:
        flown_m = operating.min_height_m
    elif operating.max_height_m > _MAX_BASE_HEIGHT_M + _HEIGHT_ROUNDING_M:
        flown_m = operating.max_height_m
    else:
        return None
    return message(
        "The hata model is valid for UAV heights of 30 to 200 m, and treats {flown_m:,.0f} m as "
        "{used_m:g} m. Keep within them, or use {--model al-hourani}.",
        flown_m=flown_m,
        used_m=min(max(flown_m, _MIN_BASE_HEIGHT_M), _MAX_BASE_HEIGHT_M),
    )


def _mobile_height_warning(user_height_m: float) -> str | None:
    if _MIN_MOBILE_HEIGHT_M <= user_height_m <= _MAX_MOBILE_HEIGHT_M:
        return None
    return message(
        "The hata model is valid for user antenna heights of 1 to 10 m, and treats {height_m:g} m "
        "as the nearest valid one. Check {--user-height}. For antennas above the roofs, use "
        "{--model free-space}.",
        height_m=user_height_m,
    )


def _distance_warning(distance_m: float) -> str | None:
    too_near = 0 < distance_m < _MIN_VALID_DISTANCE_M  # 0 means that nobody is covered
    if not (too_near or distance_m > _MAX_VALID_DISTANCE_M):
        return None
    return message(
        "The hata model is valid from 1 to 20 km, but the plan reaches {reach}. Use {better}.",
        reach=f"{distance_m:.0f} m" if too_near else f"{distance_m / 1000:,.1f} km",
        better=option_name("model", "al-hourani") if too_near else FITTED_MODEL,
    )
