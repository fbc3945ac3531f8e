"""The manual's examples for QGIS, and the program qgis_process."""

import json
import re
import shlex
import shutil
import subprocess

from bench import CROWD, DATA, column, run

PAGE = (DATA.parent / "docs" / "batch-and-models.md").read_text("utf-8")
PROGRAM = shutil.which("qgis_process.bin") or shutil.which("qgis_process")


def example(kind):
    return re.search(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)[1]


def qgis_process(*arguments):
    done = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_from_a_shell(folder):
    (folder / "sample_data").symlink_to(DATA)
    for line in example("sh").splitlines():
        qgis_process(*shlex.split(line)[1:])
    assert column("uavs.gpkg", "height_m") == [120]

    values = {**CROWD, "QOS_MAP": "video,50,voice,47,text,44"}
    arguments = [f"{key}={value}" for key, value in values.items()]
    results = json.loads(qgis_process("--json", "run", "uavgis:place", "--", *arguments))["results"]
    assert results["W_COVERED"] == run(**CROWD)["W_COVERED"]


def test_from_python(folder):
    (folder / "sample_data").symlink_to(DATA)
    names = {}
    exec(example("python"), names)
    assert names["results"]["N_COVERED"] >= 0.8 * 600
