"""Zones that are left out, and zones that close the area."""

import re
import sys
from pathlib import Path

import pytest
from bench import USERS, Log, memory, run
from qgis.core import QgsProcessingException

AROUND = "V X=48:45:36 N 009:00:36 E\nDC 30\n"
WIDE = "POLYGON ((8 48, 10 48, 10 49.5, 8 49.5, 8 48))"


def test_the_error_names_the_zones_and_its_cure_can_be_pasted():
    blocks = ["AC D\nAN Dale 1", "AC R\nAN Moor", "AC G\nAN Low"]
    Path("z.txt").write_text("".join(f"{one}\nAL GND\nAH FL100\n{AROUND}" for one in blocks))
    flight = {"INPUT": USERS, "NO_FLY": str(Path("z.txt").resolve()), "MAX_HEIGHT": 120}
    log = Log()
    with pytest.raises(QgsProcessingException, match=r'"Dale 1" \(class D') as caught:
        run(log=log, **flight)
    assert any("With no DEM" in warning for warning in log.warnings)
    offered = re.search(r'"Zones to leave out" = ("[^"]*")', str(caught.value))[1]

    expected = run(INPUT=USERS, MAX_HEIGHT=120)["N_COVERED"]
    for texts in offered, offered.strip('"'), ["D", "Moor"]:
        log = Log()
        assert run(log=log, **flight, IGNORE_ZONE=texts)["N_COVERED"] == expected
        assert 'Left out at your request: "Dale 1", "Moor".' in log.printed
        assert 'Left out as class G: "Low".' in log.printed


def test_the_panels_error_keeps_the_warnings():
    errors = sys.modules["uavgis_qgis.core.errors"]
    message = sys.modules["uavgis_qgis.core.messages"].message
    error = errors.NoPositionError("No position.", [message("Give {--dem}.")])
    shown = sys.modules["uavgis_qgis.dialog_terms"].error_text(error)
    assert shown == 'No position.\nWarning: Give "Elevation (DEM)".'


def test_stacked_allowed_areas_add_up():
    fields = "Polygon?crs=EPSG:4326&field=floor_m:double&field=top_m:double"
    areas = memory(fields, [(WIDE, 0, 60), (WIDE, 60, 120)])
    results = run(INPUT=USERS, ALLOWED_AREA=areas, CLEARANCE=10)
    assert results["HEIGHT_M"] == pytest.approx(110, abs=0.1)
