"""What is known so far of the diffraction loss between some cells and a tile of users.

A *link* joins one cell and one user. Its loss is at first only known to be 0 dB or more. It can
be traced, which is slow. Or it can be given a *floor*: a lower bound from the ground on just the
grid lines where a neighbour's path to the same cell is most obstructed. That is ten times
quicker than tracing a long path, and in a deep shadow it is all that needs to be known.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..demand.users import Users
from ..progress import Progress
from ..terrain.ground import Paths, PositionBoxes
from .cells import Cells
from .coverage import from_db

#: So many users in a row are neighbours, who take their floors from one traced path.
_NEIGHBOURS = 48
#: Beside a path with less loss than this, a floor is unlikely to save a trace.
_SHADOW_DB = 6.0


class Losses:
    """The diffraction loss of m cells' links to n users. Link c·n + u joins cell c and user u.

    Parameters
    ----------
    users
        In an order in which neighbours follow one another.
    use_floors
        Whether there are enough links to repay the tables that floors need.
    """

    def __init__(self, cells: Cells, users: Users, use_floors: bool, progress: Progress) -> None:
        self._cells = cells
        self._users = users
        self._use_floors = use_floors
        self._progress = progress
        links = len(cells) * len(users)
        #: The most of each link's power that may get over the ground. It is exact once traced.
        self.passed = np.ones(links)
        self.is_traced = np.zeros(links, bool)
        self._has_floor = np.zeros(links, bool)
        # For each cell and run of neighbours, the *guide*: the first of their paths to be traced.
        self._guide_db = np.full(links // _NEIGHBOURS + 1, np.nan)
        self._guide_edges = np.zeros(0)

    def narrow(self, links: np.ndarray) -> None:
        """Learn more of some untraced links, in ascending order: a floor, or else the loss."""
        if not self._use_floors:
            self._trace(links)
            return
        run = links // _NEIGHBOURS
        is_guide = np.isnan(self._guide_db[run]) & (np.diff(run, prepend=-1) > 0)
        self._trace(links[is_guide], as_guides=True)
        in_shadow = (self._guide_db[run] > _SHADOW_DB) & ~self._has_floor[links]
        self._find_floors(links[in_shadow & ~is_guide])
        self._trace(links[~in_shadow & ~is_guide])

    def _trace(self, links: np.ndarray, as_guides: bool = False) -> None:
        for paths, batch in self._batches(links):
            cell, user = np.divmod(batch, len(self._users))
            loss_db, edges = paths.trace(self._cells.positions, cell, user)
            self.passed[batch] = from_db(-loss_db)
            self.is_traced[batch] = True
            if as_guides:
                if not self._guide_edges.size:
                    self._guide_edges = np.zeros((*edges.shape[:-1], len(self._guide_db)))
                self._guide_db[batch // _NEIGHBOURS] = loss_db
                self._guide_edges[..., batch // _NEIGHBOURS] = edges

    def _find_floors(self, links: np.ndarray) -> None:
        x, y, height_m = self._cells.positions
        points = PositionBoxes(x, y, np.zeros(len(x)), self._cells.ground_m, height_m)
        for paths, batch in self._batches(links):
            paths.prepare(self._progress)
            cell, user = np.divmod(batch, len(self._users))
            edges = self._guide_edges.take(batch // _NEIGHBOURS, axis=-1)
            self.passed[batch] = from_db(-paths.least_loss_db(points, cell[None], user, edges)[0])
            self._has_floor[batch] = True

    def _batches(self, links: np.ndarray) -> Iterator[tuple[Paths, np.ndarray]]:
        """Split links into batches of one radio, between which the caller may cancel."""
        radio_of_link = self._cells.radio_index[links // len(self._users)]
        for index, world in enumerate(self._cells.worlds):
            own = links[radio_of_link == index]
            for start in range(0, len(own), world.ground.paths_at_once):
                self._progress.tick()
                yield self._paths[index], own[start : start + world.ground.paths_at_once]

    @cached_property
    def _paths(self) -> Sequence[Paths]:
        """The tracer for each radio. Those of one wavelength share it."""
        worlds = self._cells.worlds
        in_each_band = {world.radio.path_loss.wavelength_m: world for world in worlds}
        x, y = self._users.x, self._users.y
        paths = {band: world.paths(x, y) for band, world in in_each_band.items()}
        return [paths[world.radio.path_loss.wavelength_m] for world in worlds]
