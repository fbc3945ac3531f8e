"""The time that a multirotor takes to fly a route out and back."""

from __future__ import annotations

import numpy as np

from ..airspace.endurance import CLIMB_M_PER_S, DESCENT_M_PER_S

#: ArduCopter's defaults.
_ACCELERATION_M_PER_S2 = 2.5
_VERTICAL_ACCELERATION_M_PER_S2 = 1.0
#: What the motors' start and the slow last 10 m of the landing add.
_TAKE_OFF_S = 5.0
_LANDING_S = 15.0


def out_and_back_s(
    points: np.ndarray, along_m: np.ndarray, speed_m_per_s: float
) -> tuple[float, float]:
    """Return the times from take-off to the position, and from there to landing, in still air.

    Parameters
    ----------
    points : shape (n, 3)
        The x, y and altitude of home, and then of each waypoint.
    along_m : shape (n,)
        The ground distance of each from home.
    """
    legs = np.diff(points, axis=0)
    level_m = np.diff(along_m) * np.exp(1j * np.arctan2(legs[:, 1], legs[:, 0]))
    rise_m = legs[:, 2]
    out_s = _one_way_s(level_m, rise_m, speed_m_per_s)
    back_s = _one_way_s(-level_m[::-1], -rise_m[::-1], speed_m_per_s)
    return _TAKE_OFF_S + out_s, back_s + _LANDING_S


def _one_way_s(level_m: np.ndarray, rise_m: np.ndarray, speed_m_per_s: float) -> float:
    """Return the time of some legs from rest to rest. `level_m` is each one's east + i·north.

    A leg takes as long as the slower of its level and its vertical motion. Each change of velocity
    adds the time that it takes to make.
    """
    vertical_s = np.maximum(rise_m / CLIMB_M_PER_S, -rise_m / DESCENT_M_PER_S)
    leg_s = np.maximum(np.maximum(np.abs(level_m) / speed_m_per_s, vertical_s), 1e-9)

    def change_m_per_s(distance_m: np.ndarray) -> np.ndarray:
        return np.abs(np.diff(distance_m / leg_s, prepend=0, append=0))

    change_s = np.maximum(
        change_m_per_s(level_m) / _ACCELERATION_M_PER_S2,
        change_m_per_s(rise_m) / _VERTICAL_ACCELERATION_M_PER_S2,
    )
    return float(leg_s.sum() + change_s.sum())
