"""What a plan's transmitters would cover if the whole area were of another environment.

Diffraction does not depend on the environment, so a path that is traced serves for all of them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..demand.users import Users
from ..progress import Progress
from ..world import World
from .cells import Cells
from .limits import NetworkLimits
from .signals import tiles
from .transmitter import Transmitter
from .verdicts import covered_at_all, in_range_of_any


def covered_in_each(
    environments: Sequence[str],
    world: World,
    transmitters: Sequence[Transmitter],
    users: Users,
    limits: NetworkLimits,
    progress: Progress,
) -> np.ndarray:
    """Return whether each user is covered in each environment, in shape (environments, users)."""
    covered = np.zeros((len(environments), len(users)), bool)
    if not transmitters:
        return covered
    for members, signals in tiles(Cells(world, transmitters), users, limits, progress):
        for row, name in zip(covered, environments):
            in_this = signals.in_environment(name)
            row[members] = covered_at_all(in_this) if limits.channels else in_range_of_any(in_this)
    return covered
