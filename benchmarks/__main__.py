"""Every benchmark, as Markdown tables: `python -m benchmarks [--data FOLDER] [NAME ...]`."""

from __future__ import annotations

import argparse
import os
import platform
from collections.abc import Callable
from pathlib import Path

import numpy as np

from . import (
    airspace,
    areas,
    command,
    diffraction,
    drag,
    evaluation,
    fleets,
    land_cover,
    large_networks,
    network,
    radios,
    single,
    terrain,
    validation,
)
from .measure import Rows
from .scenes import ROOT

#: Each takes the folder of real data, whether or not it needs any, and yields a table.
BENCHMARKS: dict[str, Callable[[Path], Rows]] = {
    "rivals": single.against_rivals,
    "scale": single.scaling,
    "command": command.whole_command,
    "fleets": fleets.fleets,
    "reach": radios.coverage_radii,
    "validation": validation.against_measurements,
    "hills": terrain.one_uav,
    "hill-fleets": terrain.five_uavs,
    "hill-crowds": terrain.scaling,
    "land-cover": land_cover.cost_of_land_cover,
    "airspace": airspace.cost_of_limits,
    "tracts": areas.census_tracts,
    "cells": areas.population_rasters,
    "small-networks": network.small_scenes,
    "capacity": network.capacity,
    "channels": network.channels,
    "backhaul": network.backhaul,
    "seeded-networks": large_networks.seeded_scenes,
    "real-networks": large_networks.real_scenes,
    "island": large_networks.island_target,
    "evaluation": evaluation.cost_of_evaluation,
    "drag": drag.drag,
    "diffraction": diffraction.against_pycraf,
}


def print_table(rows: Rows) -> None:
    """Print a Markdown table, each row as soon as it is measured. An empty row starts another."""
    is_heading = True
    for row in rows:
        print("| " + " | ".join(row) + " |" if row else "", flush=True)
        if is_heading:
            print("|---" * len(row) + "|")
        is_heading = not row


def main() -> None:
    """Run the benchmarks that the command line names, or else all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name}")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, numpy {np.__version__}")
    if not arguments.data.is_dir():
        print("Rows that need real data are left out; docs/benchmarks.md says where to get it.")
    for name in arguments.names or BENCHMARKS:
        print(f"\n## {name}\n")
        print_table(BENCHMARKS[name](arguments.data))


if __name__ == "__main__":
    main()
