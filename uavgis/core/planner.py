"""The one pipeline behind the command line, the Python API and QGIS."""

from __future__ import annotations

import math
from dataclasses import replace

from .bound_check import BoundCheck
from .flight.route import Routes
from .flyable.repair import made_flyable
from .geometry.toolkit import Toolkit
from .optimise.areas.search import place_over_areas
from .optimise.bnb.single_uav import place_one
from .optimise.constrained.stages import place_network
from .optimise.placement import Placement, Solver, place
from .options import Options
from .progress import Progress
from .results.result import Result, tabulate
from .scenario.build import build_scenario
from .scenario.layers import Layers
from .scenario.scenario import Scenario


def run(
    layers: Layers,
    options: Options,
    toolkit: Toolkit,
    progress: Progress,
    solver: Solver = place_one,
) -> Result:
    """Place UAVs, or evaluate the positions in `layers`, and work out every figure.

    Parameters
    ----------
    toolkit
        The front end's GIS library.
    solver
        The search for a single UAV. The paper's cone program can stand in for the built-in one.
    """
    progress = progress.forward_only()
    progress.tick()
    scenario = build_scenario(layers, options, toolkit, progress.part(0, 0.02))
    routes = None
    if scenario.given is None:
        placement, routes = flyable_search(scenario, progress.part(0.02, 0.92), solver)
        uavs = scenario.network.uavs(
            scenario.existing, placement.positions, scenario.world.radio, placement.channels
        )
    else:
        uavs = scenario.given
        placement = Placement([uav.position for uav in uavs])
    result = tabulate(scenario, uavs, placement, progress.part(0.92, 1), routes)
    progress.tick(1)
    return result


def flyable_search(
    scenario: Scenario, progress: Progress, solver: Solver = place_one
) -> tuple[Placement, Routes | None]:
    """Search, and with a base see that every UAV has a route. Without one, the routes are None."""
    placement = search(scenario, progress, solver)
    if not scenario.has_base:
        return placement, None
    return made_flyable(scenario, placement, search, progress)


def search(scenario: Scenario, progress: Progress, solver: Solver = place_one) -> Placement:
    """Run the search that suits the scenario: for areas, for network limits, or for points."""
    progress = replace(progress, bound_check=BoundCheck()).with_own_time_record()
    world = scenario.world
    options = scenario.options
    existing = scenario.existing
    network = scenario.network
    if scenario.areas is not None:
        found = place_over_areas(
            world, scenario.areas, network, options, progress, existing, solver
        )
    elif network:
        found = place_network(world, scenario.users, network, options, progress, existing)
    else:
        found = place(
            world,
            scenario.users,
            options,
            progress,
            existing=existing,
            typical=scenario.nearby,
            solver=solver,
        )
    return replace(
        found,
        expired=progress.time_record.ran_out,
        stopped=progress.stop.at < math.inf,
        bound_failed=progress.bound_check.failed,
    )
