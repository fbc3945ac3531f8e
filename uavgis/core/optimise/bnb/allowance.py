"""A user's loss allowance: the diffraction loss that would just leave it covered."""

from __future__ import annotations

import numpy as np

from ...demand.users import Users
from ...radio.radio import BOUND_SLACK_DB, COUNT_SLACK_DB
from ...world import World
from .terrain_nodes import NodeBatch, NodeBoxes


class LossAllowances:
    """The loss allowances of one set of users."""

    def __init__(self, world: World, users: Users) -> None:
        self._world = world
        self._users = users
        self._antenna_m = world.antenna_m(users.x, users.y)
        self._radios = world.radios_at(users.x, users.y)

    def at_positions_db(self, batch: NodeBatch, node: np.ndarray, user: np.ndarray) -> np.ndarray:
        """Return the loss that the ground may add between each node's position and its user."""
        users = self._users
        x, y, _ = batch.positions
        distance_m = np.hypot(users.x[user] - x[node], users.y[user] - y[node])
        distance_m /= self._world.scale_factor.at(x, y)[node]
        rise_m = batch.altitude_m[node] - self._antenna_m[user]
        snr_db = self._radios[user].snr_db(distance_m, rise_m)
        return snr_db - users.threshold_db[user] + COUNT_SLACK_DB

    def greatest_db(
        self, nodes: NodeBoxes, box: np.ndarray, user: np.ndarray, above_m: np.ndarray
    ) -> np.ndarray:
        """Return an upper bound on the allowance from the part of a box above some height.

        Parameters
        ----------
        box : shape (..., pairs)
        user : shape (pairs,)
        above_m : shape (..., boxes)
            Its leading axes go before those of `box` in the result.
        """
        users = self._users
        boxes = nodes.boxes
        half_m = boxes.half_m[box]
        dx = np.maximum(np.abs(users.x[user] - boxes.x[box]) - half_m, 0)
        dy = np.maximum(np.abs(users.y[user] - boxes.y[box]) - half_m, 0)
        least_distance_m = np.sqrt(dx * dx + dy * dy) / nodes.scale_factor[box]

        lowest_m = (nodes.lowest_ground_m + above_m).take(box, axis=-1)
        highest_m = (boxes.ground_m + boxes.height_m)[box]
        antenna_m = self._antenna_m[user]
        least_path_loss_db = self._radios[user].least_loss_db(
            least_distance_m, lowest_m - antenna_m, highest_m - antenna_m
        )
        budget_db = self._world.radio.lossless_snr_db + BOUND_SLACK_DB - users.threshold_db[user]
        return budget_db - least_path_loss_db
