"""Compare the working tree's answers and speed with those of a git revision.

    python -m benchmarks.regression REVISION [PATTERN ...]

Each case whose name contains a pattern runs on both versions. The revision's answers are kept in
`build/regression/`. With `--rounds N` both versions run N times in turn, and their least processor
times are compared. The exit code is 1 if any answer differs. Wording is not compared.
"""

from __future__ import annotations

import argparse
import io
import json
import logging
import math
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .regression_cases import Case, all_cases

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
#: Parts of a summary that hold wording, paths or times.
_NOT_COMPARED = {"settings", "assumptions", "warnings", "solve_seconds", "radio", "verdict"}
_RELATIVE_TOLERANCE = 1e-9
#: Polygons may be drawn by another library, with the same area to within this.
_AREA_TOLERANCE = 5e-3


def record(case: Case) -> dict[str, Any]:
    """Run a case with whichever uavgis is first on the path. Return its answer and its time."""
    import uavgis

    logging.getLogger("uavgis").setLevel(logging.ERROR)
    options = {"time_limit": 3000} if case.command == "place" else {}
    started = time.process_time()
    outcome = getattr(uavgis, case.command)(case.users, **options, **case.options)
    answer = {key: value for key, value in outcome.summary.items() if key not in _NOT_COMPARED}
    answer["n_warnings"] = len(outcome.summary["warnings"])
    if case.command != "calibrate":
        numbers = outcome.users.select_dtypes("number")
        answer["user_fields"] = {name: _checksum(numbers[name].astype(float)) for name in numbers}
        answer["footprint_area"] = [
            shape.area if shape else 0 for shape in outcome.coverage.geometry
        ]
    with tempfile.TemporaryDirectory() as folder:
        for suffix in case.outputs:
            files = outcome.to_file(Path(folder) / f"output{suffix}")
            answer[suffix] = [_contents(file) for file in files]
    return {"answer": answer, "seconds": time.process_time() - started}


def differences(old: Any, new: Any, where: str = "") -> Iterator[str]:
    """Yield a line for each place at which two JSON values differ by more than rounding.

    A key that is only added is no difference.
    """
    are_objects = isinstance(old, dict) and isinstance(new, dict)
    if are_objects and list(old) == [key for key in new if key in old]:
        for key in old:
            yield from differences(old[key], new[key], f"{where}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new)):
            yield from differences(*pair, f"{where}/{index}")
    elif isinstance(old, float) and isinstance(new, float):
        tolerance = _AREA_TOLERANCE if "footprint_area" in where else _RELATIVE_TOLERANCE
        if not math.isclose(old, new, rel_tol=tolerance, abs_tol=1e-12):
            yield f"{where}: {old!r} became {new!r}"
    elif old != new:
        yield f"{where}: {old!r:.200} became {new!r:.200}"


def _checksum(values: Any) -> float:
    """Return a sum that changes with any value, and with their order."""
    flat = np.nan_to_num(np.asarray(values, float).ravel(), nan=-0.5)
    return float(flat @ np.random.default_rng(0).uniform(1, 2, len(flat)))


def _contents(file: Path) -> Any:
    if file.suffix == ".plan":
        return json.loads(file.read_text("utf-8"))
    if file.suffix == ".param":
        return [line for line in file.read_text("utf-8").splitlines() if not line.startswith("#")]
    import rasterio

    with rasterio.open(file) as raster:
        return [*raster.transform, _checksum(raster.read(1))]


def _exported(revision: str) -> Path:
    """Return a folder that holds the package as it was at a revision."""
    commit = subprocess.check_output(["git", "rev-parse", revision], cwd=ROOT, text=True).strip()
    folder = ROOT / "build" / "regression" / commit
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", commit, "uavgis"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
    return folder


def _run_in(tree: Path, names: list[str]) -> dict[str, Any]:
    """Record cases in a new process, with the package that lies in `tree`."""
    program = (
        "import json, sys\n"
        "from benchmarks.regression import DATA, all_cases, record\n"
        "cases = all_cases(DATA)\n"
        "record(cases['fleet/seed-0'])  # so that no case is charged for imports\n"
        "print(json.dumps({name: record(cases[name]) for name in sys.argv[1:]}))"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", program, *names]
    return json.loads(subprocess.check_output(command, cwd=tree, env=environment))


def _kept_answers(tree: Path, names: list[str]) -> dict[str, Any]:
    file = tree / "answers.json"
    kept = json.loads(file.read_text()) if file.exists() else {}
    if missing := [name for name in names if name not in kept]:
        kept.update(_run_in(tree, missing))
        file.write_text(json.dumps(kept))
    return kept


def _print_times(tree: Path, names: list[str], rounds: int) -> None:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.partition("/")[0], []).append(name)
    print("| Cases | Revision, s | Working tree, s | Ratio |\n|---|---|---|---|")
    for group, members in groups.items():
        runs = [[_run_in(version, members) for version in (tree, ROOT)] for _ in range(rounds)]
        old, new = (
            sum(min(run[name]["seconds"] for run in version) for name in members)
            for version in zip(*runs)
        )
        print(f"| {group} | {old:.2f} | {new:.2f} | {new / old:.3f} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("revision")
    parser.add_argument("patterns", nargs="*", metavar="PATTERN", default=[""])
    parser.add_argument("--rounds", type=int, default=0, help="time the cases instead")
    arguments = parser.parse_args()
    names = [name for name in all_cases(DATA) if any(part in name for part in arguments.patterns)]
    if not names:
        parser.error("no case matches")
    tree = _exported(arguments.revision)
    if arguments.rounds:
        _print_times(tree, names, arguments.rounds)
        return 0

    old, new = _kept_answers(tree, names), _run_in(ROOT, names)
    changed = 0
    for name in names:
        lines = list(differences(old[name]["answer"], new[name]["answer"], name))
        changed += bool(lines)
        for line in lines[:5]:
            print(line)
    print(f"{len(names) - changed} of {len(names)} cases give the same answer.")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
