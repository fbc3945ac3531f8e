"""The maximum flow against the least cut, found by trying every set of cells."""

import itertools

import numpy as np
import pytest

from uavgis.core.network.max_flow import group_by_coverage, group_cover_sets, max_flow


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_is_feasible_and_equals_the_least_cut(seed):
    rng = np.random.default_rng(seed)
    covers = rng.random((5, 12)) < 0.3
    weight, capacity = rng.uniform(0, 5, 12), rng.uniform(1, 9, 5)
    flow = max_flow(covers, weight, capacity, rng.integers(0, 5, 12) if seed % 2 else None)

    assert flow.min() >= -1e-9
    assert not flow[~covers].any()
    assert (flow.sum(axis=0) <= weight + 1e-9).all()
    assert (flow.sum(axis=1) <= capacity + 1e-9).all()
    cuts = [
        capacity[full].sum() + weight[covers[~full].any(axis=0)].sum()
        for full in map(np.array, itertools.product([False, True], repeat=5))
    ]
    assert flow.sum() == pytest.approx(min(cuts))


def town(seed, cells=60, users=800):
    """Return the coverage of overlapping discs, weights, tight capacities and the nearest cells."""
    rng = np.random.default_rng(seed)
    spots = rng.normal(size=users) + 1j * rng.normal(size=users)
    distance = np.abs(spots[:cells, None] - spots)
    weight = rng.exponential(size=users) * (rng.random(users) < 0.9)
    capacity = rng.uniform(0.3, 1.5, cells) * weight.sum() / cells
    capacity[0] = np.inf
    return distance < rng.uniform(0.3, 0.8), weight, capacity, distance.argmin(axis=0)


@pytest.mark.parametrize("seed", range(20))
def test_with_many_cells_a_cut_proves_the_flow_greatest(seed):
    covers, weight, capacity, nearest = town(seed)
    flow = max_flow(covers, weight, capacity, nearest if seed % 2 else None)
    assert flow.min() >= 0
    assert not flow[~covers].any()
    assert (flow.sum(axis=0) <= weight + 1e-9).all()
    assert (flow.sum(axis=1) <= capacity + 1e-9).all()

    wanting = flow.sum(axis=0) < weight - 1e-7
    for _ in covers:
        full = covers[:, wanting].any(axis=1)
        wanting |= (flow[full] > 1e-7).any(axis=0)
    assert full.any()
    cut = capacity[full].sum() + weight[covers[~full].any(axis=0)].sum()
    assert flow.sum() == pytest.approx(cut)


@pytest.mark.parametrize("seed", range(20))
def test_a_cell_with_room_for_its_own_users_leaves_none_of_them_unserved(seed):
    covers, weight, capacity, nearest = town(seed)
    weight = weight * covers.any(axis=0)
    served = max_flow(covers, weight, capacity, nearest).sum(axis=0)
    has_room = (np.bincount(nearest, weight) <= capacity)[nearest]
    assert served[has_room] == pytest.approx(weight[has_room], abs=1e-7)
    assert served.sum() < weight.sum()


@pytest.mark.parametrize("cells", [0, 1, 8, 67])
def test_users_are_grouped_just_as_their_columns_are(cells):
    rng = np.random.default_rng(cells)
    covers = rng.random((cells, 500)) < 0.02
    label = rng.integers(0, 2, 500)
    columns = [(*column, own) for column, own in zip(covers.T.tolist(), label.tolist())]
    *of_sets, group_covers = group_cover_sets([np.flatnonzero(row) for row in covers], label)
    for first, group in (group_by_coverage(covers, label), of_sets):
        assert sorted(first) == sorted(map(columns.index, set(columns)))
        assert [columns[index] for index in first[group]] == columns
    assert (group_covers == covers[:, of_sets[0]]).all()
