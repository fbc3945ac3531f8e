"""First plans: clusters of the users, and channels for them."""

import numpy as np
import pytest

from uavgis.core.geometry.shapes import Position
from uavgis.core.network.transmitter import Transmitter
from uavgis.core.optimise.clustering import full_cells, k_means, modes
from uavgis.core.optimise.constrained.colouring import with_channels
from uavgis.core.optimise.constrained.objective import DeploymentScorer
from uavgis.core.progress import UNWATCHED

from ...scenes import users_at
from .networks import REQUIRED_DB, WORLD, limits


def rng():
    return np.random.default_rng(0)


def test_k_means_finds_the_weighted_centres_and_no_more_than_there_are_places():
    users = users_at([0, 100, 9000, 9400], 0, weight=[3, 1, 1, 1])
    assert sorted(k_means(users, 2, rng()).real) == pytest.approx([25, 9200])
    assert len(k_means(users, 9, rng())) == 4


def test_full_cells_follow_the_weight_and_leave_the_sparsest_users():
    """A stadium fills three cells and a village one. A long road would fill a fifth."""
    road = np.arange(20_000, 30_000, 1000)
    users = users_at([0, 5000, *road], 0, weight=[300, 100, *[10] * 10])
    assert sorted(full_cells(users, 4, 100, rng()).real) == pytest.approx([0, 0, 0, 5000], abs=1e-6)


def test_the_first_mode_is_the_densest_place():
    x, y = rng().normal([[0] * 300 + [8000] * 100, [0] * 400], 200)
    assert abs(modes(users_at(x, y), 1000, np.inf, rng())[0]) < 50


def test_neighbours_get_different_channels_and_a_site_keeps_its_own():
    users = users_at(np.arange(0, 5000, 50), 0, REQUIRED_DB)
    site = Transmitter(1, Position(0, 0, 120), WORLD.radio, channel=1, existing=True)
    scorer = DeploymentScorer(WORLD, users, [site], limits(channels=2), UNWATCHED)
    plan = with_channels(scorer, [Position(x, 0, 120) for x in (1000, 2000, 4000)])
    assert [cell.channel for cell in plan][:2] == [2, 1]
