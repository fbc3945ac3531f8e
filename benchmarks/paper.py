"""Redraw the paper's three figures, with `exact` added: `python -m benchmarks.paper [FOLDER]`."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .scenes import ROOT, ours, uniform

USERS = 99
RATIOS = (0.25, 0.5, 1.0, 2.0, 4.0)
_LOOKS = {
    "exact": ("#000000", "-", "o"),
    "ES": ("#0072b2", "--", "s"),
    "MWA": ("#009e73", "-.", "^"),
    "LQ": ("#d55e00", "-", "v"),
    "MWA, cone solver": ("#cc79a7", ":", "x"),
}


def draw(ratio: float, seed: int, cone: bool = False) -> dict[str, tuple[float, float]]:
    """Each method's covered users and seconds. `ratio` is of 47 dB users to 50 dB users."""
    lax = np.arange(USERS) < round(USERS * ratio / (1 + ratio))
    users = replace(uniform(USERS, seed), required_db=np.where(lax, 47.0, 50.0))
    jobs: dict[str, tuple[Any, dict[str, Any]]] = {
        "exact": (users, {}),
        "ES": (users, {"method": "es"}),
        "MWA": (users, {"method": "mwa"}),
        # The paper counts only those in LQ's one disc.
        "LQ": (replace(users, required_db=np.full(USERS, 50.0)), {"method": "lq"}),
    }
    if cone:
        from uavgis.misocp import cone_solver

        jobs["MWA, cone solver"] = users, {"method": "mwa", "solver": cone_solver()}
    found = {}
    for name, (whom, options) in jobs.items():
        started = time.perf_counter()
        found[name] = ours(whom, **options).covered, time.perf_counter() - started
    return found


def main(folder: Path, draws: int, cone: bool) -> None:
    runs = {
        ratio: [draw(ratio, index * draws + seed, cone and ratio == 1) for seed in range(draws)]
        for index, ratio in enumerate(RATIOS)
    }
    covered, timed, means = (Figure((5.2, 3.6), layout="constrained").add_subplot() for _ in "123")
    table = {}
    for name in runs[1.0][0]:
        colour, dashes, marker = _LOOKS[name]
        look: dict[str, Any] = {"color": colour, "linestyle": dashes, "label": name}
        count, seconds = np.sort([run[name] for run in runs[1.0]], axis=0).T
        for axes, values in ((covered, count), (timed, 1000 * seconds)):
            axes.step([values[0], *values], np.arange(draws + 1) / draws, where="post", **look)
        if name in runs[RATIOS[0]][0]:
            table[name] = [np.mean([run[name][0] for run in runs[ratio]]) for ratio in RATIOS]
            means.plot(RATIOS, table[name], marker=marker, markersize=4, **look)
    covered.set(xlabel="Covered users", ylabel="CDF")
    covered.locator_params(axis="x", integer=True)
    timed.set(xlabel="Run time (ms)", ylabel="CDF", xscale="log" if cone else "linear")
    means.set(xlabel="Density ratio λ₂/λ₁", ylabel="Mean covered users", xscale="log")
    means.set_xticks(RATIOS, [f"{ratio:g}" for ratio in RATIOS])
    means.minorticks_off()
    folder.mkdir(parents=True, exist_ok=True)
    for axes, name in ((covered, "covered"), (timed, "time"), (means, "density")):
        axes.grid(color="#e3e7eb")
        axes.legend(frameon=False)
        axes.figure.savefig(folder / f"paper-{name}.png", dpi=110)  # type: ignore[union-attr]
    print("| λ2/λ1 | " + " | ".join(table) + " |\n" + "|---" * (len(table) + 1) + "|")
    for ratio, *row in zip(RATIOS, *table.values()):
        print(f"| {ratio:g} | " + " | ".join(f"{mean:.2f}" for mean in row) + " |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "docs")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--cone", action="store_true", help="also run the cone solver: slow")
    main(**vars(parser.parse_args()))
