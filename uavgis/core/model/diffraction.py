"""Loss over hills: Bullington's construction, as in ITU-R P.526 and P.452."""

from __future__ import annotations

import numpy as np

#: The Earth's radius as radio waves see it in a standard atmosphere.
EFFECTIVE_RADIUS_M = 6_371_000.0 * 4 / 3
_LEVEL_M = 0.01


def bullington_loss_db(
    along: np.ndarray,
    ground_m: np.ndarray,
    length_m: np.ndarray,
    start_m: np.ndarray,
    end_m: np.ndarray,
    wavelength_m: float,
) -> np.ndarray:
    """The diffraction loss of many paths.

    Parameters
    ----------
    along, ground_m
        One row a path: where each profile point lies, as a fraction strictly between 0 and 1,
        in any order, and its altitude. An altitude of -inf pads a row.
    length_m, start_m, end_m
        Columns: each path's length, and the altitudes of its two antennas.

    Examples
    --------
    >>> ridge = [np.array([[value]]) for value in (0.5, 100.0, 3000.0, 120.0, 1.5)]
    >>> round(float(bullington_loss_db(*ridge, wavelength_m=0.15)[0]), 1)
    37.2
    """
    above_ray = _above_ray_m(along, ground_m, length_m, start_m, end_m)
    length = length_m[:, 0]
    # In sight, the point that cuts deepest into the Fresnel zone is the edge.
    in_sight = (above_ray / np.sqrt(along * (1 - along))).max(axis=1)
    # Otherwise the edge stands where the two horizon rays meet. With slopes p and q over the
    # direct ray, that is at q/(p+q) and a height of pq/(p+q), so the same ratio is sqrt(pq).
    from_start = (above_ray / along).max(axis=1)
    from_end = (above_ray / (1 - along)).max(axis=1)
    depth = np.where(in_sight > 0, np.sqrt(np.abs(from_start * from_end)), in_sight)
    nu = np.maximum(depth * np.sqrt(2 / (wavelength_m * length)), -1.0)
    edge_db = np.where(nu > -0.78, 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1), 0.0)
    return edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * length / 1000)


def obstructed(
    along: np.ndarray,
    ground_m: np.ndarray,
    length_m: np.ndarray,
    antennas_m: tuple[np.ndarray, np.ndarray],
    feet_m: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Which paths have anything to diffract over.

    The air-to-ground model already accounts for level ground. So a path counts only if the
    ground rises above the straight line between the antennas' feet, or hides one from the other.
    """
    rises = (ground_m - (feet_m[0] + (feet_m[1] - feet_m[0]) * along)).max(axis=1) > _LEVEL_M
    return rises | (_above_ray_m(along, ground_m, length_m, *antennas_m).max(axis=1) > 0)


def radio_horizon_m(height_m: float) -> float:
    """How far an antenna sees over a smooth Earth."""
    return float(np.sqrt(2 * EFFECTIVE_RADIUS_M * height_m))


def _above_ray_m(
    along: np.ndarray,
    ground_m: np.ndarray,
    length_m: np.ndarray,
    start_m: np.ndarray,
    end_m: np.ndarray,
) -> np.ndarray:
    bulge_m = along * (1 - along) * (length_m**2 / (2 * EFFECTIVE_RADIUS_M))
    return ground_m + bulge_m - (start_m + (end_m - start_m) * along)
