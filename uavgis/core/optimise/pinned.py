"""The problem of placing some UAVs while the rest of a fleet stays where it is."""

from __future__ import annotations

from dataclasses import replace

from ..network.transmitter import Transmitter
from ..scenario.scenario import Scenario
from .polish.separation import with_separation_from


def around_pinned(
    scenario: Scenario, pinned: list[Transmitter], count: int, target: float | None = None
) -> Scenario:
    """Return the problem of placing `count` UAVs beside the pinned ones; with a target, at most.

    A pinned UAV counts as an existing site, and as one more gateway. One that reaches no gateway
    is silent, so it only has to be kept clear of.
    """
    world = scenario.world
    network = scenario.network
    on_air = pinned
    if network.backhaul is not None:
        hops = network.backhaul.hops(world, [uav.position for uav in pinned])
        on_air = [uav for uav, hop in zip(pinned, hops) if hop is not None]
        world = with_separation_from(world, [uav.position for uav in pinned if uav not in on_air])
        gateways = network.backhaul.gateways + [uav.position for uav in on_air]
        network = replace(network, backhaul=replace(network.backhaul, gateways=gateways))
    return replace(
        scenario,
        options=replace(scenario.options, uavs=count, target_coverage=target),
        world=world,
        network=network,
        existing=scenario.existing + [replace(uav, existing=True) for uav in on_air],
    )
