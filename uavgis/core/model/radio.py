"""The air-to-ground channel and the link budget."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .environments import Environment

SPEED_OF_LIGHT = 299_792_458.0
#: A user this close to its requirement counts as covered: about 0.1 mm at a kilometre.
TOLERANCE_DB = 1e-6
_THERMAL_NOISE_DBM_HZ = -174.0
# Keeps the logarithm finite for a user at the very spot of an antenna.
_NEAREST_M = 1e-3


def excess_loss_db(environment: Environment, angle_deg: Any) -> Any:
    """Mean loss beyond free space, for a UAV seen at this elevation angle."""
    a, b = environment.a, environment.b
    p_los = 1 / (1 + a * np.exp(np.minimum(b * (a - angle_deg), 500.0)))
    return environment.nlos_loss_db + p_los * (environment.los_loss_db - environment.nlos_loss_db)


def receiver_noise_dbm(bandwidth_mhz: float, noise_figure_db: float) -> float:
    """Thermal noise at 290 K over the bandwidth, plus the receiver's own.

    >>> receiver_noise_dbm(10, 7)
    -97.0
    """
    return _THERMAL_NOISE_DBM_HZ + 10 * math.log10(bandwidth_mhz * 1e6) + noise_figure_db


def shannon_snr_db(rate_mbps: np.ndarray, bandwidth_mhz: float) -> np.ndarray:
    """The least SNR at which any radio could carry this rate."""
    nats = rate_mbps / bandwidth_mhz * math.log(2)
    return 10 / math.log(10) * (nats + np.log(-np.expm1(-nats)))


@dataclass(frozen=True)
class Radio:
    """A transmitter in an environment."""

    environment: Environment
    frequency_mhz: float
    tx_power_dbm: float
    gain_db: float
    noise_dbm: float

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / (self.frequency_mhz * 1e6)

    @cached_property
    def snr_at_1m_db(self) -> float:
        """The SNR one metre from the antenna in free space."""
        budget_db = self.tx_power_dbm + self.gain_db - self.noise_dbm
        return budget_db - 20 * math.log10(4 * math.pi / self.wavelength_m)

    def snr_db(self, distance_m: Any, rise_m: Any) -> Any:
        """Mean SNR at a ground distance from a UAV that is `rise_m` above the user."""
        squared = np.maximum(distance_m * distance_m + rise_m * rise_m, _NEAREST_M**2)
        angle_deg = np.degrees(np.arctan2(rise_m, distance_m))
        spreading_db = 10 * np.log10(squared)
        return self.snr_at_1m_db - spreading_db - excess_loss_db(self.environment, angle_deg)

    def snr_and_slopes(self, distance_m: float, rise_m: float) -> tuple[float, float, float]:
        """`snr_db` for one user, and its change per metre of ground distance and of rise."""
        site = self.environment
        squared = max(distance_m**2 + rise_m**2, _NEAREST_M**2)
        angle_deg = math.degrees(math.atan2(rise_m, distance_m))
        p_los = 1 / (1 + site.a * math.exp(min(site.b * (site.a - angle_deg), 500.0)))
        per_degree = (site.nlos_loss_db - site.los_loss_db) * site.b * p_los * (1 - p_los)
        turning, spreading = math.degrees(per_degree) / squared, 20 / math.log(10) / squared
        excess_db = site.nlos_loss_db + p_los * (site.los_loss_db - site.nlos_loss_db)
        return (
            self.snr_at_1m_db - 10 * math.log10(squared) - excess_db,
            -spreading * distance_m - turning * rise_m,
            -spreading * rise_m + turning * distance_m,
        )

    def free_range_m(self, required_db: Any) -> Any:
        """The distance at which free space alone leaves just the required SNR."""
        return 10 ** ((self.snr_at_1m_db - required_db) / 20)
