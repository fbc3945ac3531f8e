"""Towns for a real radio, and a count of what a plan serves that shares no code with the search."""

from dataclasses import replace

import numpy as np

from uavgis.core.airspace.limits import Airspace
from uavgis.core.network.limits import NetworkLimits
from uavgis.core.optimise.constrained.stages import place_network
from uavgis.core.options import parse_options
from uavgis.core.progress import Progress

from .... import oracle
from ...scenes import users_at, world_of

RADIO = {"model": "hata", "frequency_mhz": 900, "max_height": 120, "user_height": 1.5}
WORLD = replace(world_of(**RADIO), airspace=Airspace(separation_m=30))
#: What a UAV at 120 m gives at 1.5 km.
REQUIRED_DB = float(WORLD.radio.snr_db(1500, 118.5))
REQUIRED_SINR_DB = 1.0


def limits(**given):
    return NetworkLimits(required_sinr_db=np.array([REQUIRED_SINR_DB]), **given)


def towns(seed, count=900):
    """Draw users in five towns of different widths, within 6 x 6 km."""
    random = np.random.default_rng(seed)
    town = random.integers(0, 5, count)
    centres = random.uniform(1500, 4500, (2, 5))
    x, y = random.normal(centres[:, town], random.uniform(200, 600, 5)[town]).clip(0, 6000)
    return users_at(x, y, REQUIRED_DB)


def placed(users, network, progress=None, world=WORLD, **options):
    options = parse_options({"time_limit": 600, **RADIO, **options})
    return place_network(world, users, network, options, progress or Progress(), [])


def snr_db(users, x, y, height_m):
    """Return the SNR over level ground by Hata's formula, with free space as a floor."""

    def loss_db(distance_m, height_m):
        formula_db = oracle.hata(np.maximum(distance_m, 10) / 1000, max(height_m, 30), 900)
        return np.maximum(formula_db, oracle.free_space(distance_m, height_m - 1.5, 900))

    return REQUIRED_DB + loss_db(1500, 120) - loss_db(np.hypot(users.x - x, users.y - y), height_m)


def margins_db(users, uavs, channels, required_sinr_db=REQUIRED_SINR_DB):
    """Return the lesser of each cell's margins in SNR and in SINR, in shape (cells, users)."""
    signal_db = np.array([snr_db(users, *uav) for uav in uavs])
    power = 10 ** (signal_db / 10)
    others = [power[np.equal(channels, own)].sum(axis=0) for own in channels] - power
    sinr_db = signal_db - 10 * np.log10(1 + np.maximum(others, 0))
    return np.minimum(signal_db - users.required_db, sinr_db - required_sinr_db)


def served_on_one_channel(users, uavs, capacity=np.inf):
    """No user hears two cells above a positive SINR, so each cell just serves what it can."""
    covers = margins_db(users, uavs, [1] * len(uavs)) >= -1e-4
    return np.minimum(covers @ users.weight, capacity).sum()
