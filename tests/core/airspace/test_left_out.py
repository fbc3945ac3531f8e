"""Which zones are left out: those that forbid nothing, and those that a permit names."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from uavgis.core.airspace.from_zones import read_zoning
from uavgis.core.airspace.limits import Airspace
from uavgis.core.airspace.projection import Projector
from uavgis.core.airspace.zone import PRESSURE, SEA, Level, Shapes, Zone, Zones, zone_name
from uavgis.core.errors import NoPositionError
from uavgis.core.geometry.crs import LOCAL
from uavgis.core.geometry.frame import Frame
from uavgis.gis.toolkit import GisToolkit

WINDOW = (-5000, -5000, 5000, 5000)
PROJECTOR = Projector(Frame(GisToolkit(), LOCAL), WINDOW, WINDOW)
SQUARE = 100.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
STEP = np.array([300, 0])
ROLES = ("no_fly", "ceilings", "allowed_area")
NOW = datetime(2030, 6, 1, 12, tzinfo=timezone.utc)
SECOND = timedelta(seconds=1)


def file_of(*zones):
    """Make a file of squares in a row, from the fields of each."""
    made = [
        Zone(zone_name(own.get("label"), index + 1), Shapes([[SQUARE + index * STEP]]), **own)
        for index, own in enumerate(zones)
    ]
    return Zones("zones", made, LOCAL)


def read(*ignore, datum=SEA, height_m=50, **files):
    """Return whether each of the first squares is closed, the reasons, and the warnings."""
    by_option = {name: [files[name]] if name in files else [] for name in ROLES}
    warnings = []
    zoning, register = read_zoning(by_option, PROJECTOR, datum, 0, warnings, ignore, NOW)
    count = max(len(file.zones) for file in files.values())
    airspace = Airspace(zoning)
    closed = [bool(airspace.violations(300 * at, 0, height_m, height_m)) for at in range(count)]
    return closed, [zone.reason for zone in register.left_out], " ".join(warnings)


@pytest.mark.parametrize(
    ("zone", "reason"),
    [
        ({"kinds": ("NO_RESTRICTION", "NATURE")}, "no restriction"),
        ({"kinds": ("NO_RESTRICTION",), "label": "Park zone, no restriction"}, "no restriction"),
        ({"kinds": ("FIR",), "label": "Paraguay FIR 2"}, "information region"),
        ({"kinds": ("G",), "label": "Lowlands"}, "class G"),
        ({"kinds": ("Class G", "NONE")}, "class G"),
        ({"kinds": ("UNC", "FIR")}, "information region"),
        ({"kinds": ("G", "FIS_SECTOR")}, "information region"),
        ({"kinds": ("E",), "label": "FIR NORTH"}, "information region"),
        ({"kinds": ("P",), "ends": NOW - SECOND, "is_conditional": True}, "ended"),
    ],
)
def test_a_zone_that_forbids_nothing_is_left_out_in_silence(zone, reason):
    assert read(no_fly=file_of(zone)) == ([False], [reason], "")


@pytest.mark.parametrize(
    "zone",
    [
        {},
        *({"kinds": (kind,)} for kind in ("UNC", "E", "F", "GP", "type G")),
        *({"kinds": ("G", kind)} for kind in ("R", "P", "Q", "CTR", "RMZ", "GSEC", "new")),
        *(
            {"kinds": ("G",), "label": label}
            for label in ("Hill ATZ", "PARA Hill", "ED-R12", "Réserve du lac", "Hill airfield")
        ),
        {"kinds": ("G",), "ceiling_m": 0},
        {"kinds": ("C", "UIR")},
        {"kinds": ("FIR", "PROHIBITED")},
        {"kinds": ("NO_RESTRICTION", "REQ_AUTHORISATION")},
        *({"kinds": ("NO_RESTRICTION", kind)} for kind in ("ATZ", "Prohibited area", "type D")),
        *(
            {"kinds": (kind,), "label": label}
            for kind in ("FIR", "NO_RESTRICTION", "G")
            for label in ("North FIR - flights prohibited", "P12", "NO_FLY", "Hill CTR")
        ),
        *({"kinds": (name,), "folders": (name,)} for name in ("FIR", "Class G", "No restriction")),
        {"kinds": ("G", "Prisons"), "folders": ("Prisons",)},
        {"label": "FIR HILL"},
        {"kinds": ("P",), "label": "FIR HILL"},
        {"kinds": ("E",), "label": "FIR NORTH", "floor": Level(30)},
        {"kinds": ("P",), "ends": NOW + SECOND},
    ],
)
def test_a_zone_in_any_doubt_holds(zone):
    assert read(no_fly=file_of(zone))[:2] == ([True], [])


def test_the_same_words_leave_a_ceiling_and_an_allowed_area_alone():
    assert read(ceilings=file_of({"kinds": ("G",), "ceiling_m": 30}))[:2] == ([True], [])
    areas = file_of({"kinds": ("NO_RESTRICTION",)}, {"kinds": ("G",)})
    assert read(allowed_area=areas)[:2] == ([False, False], [])


def test_an_allowed_area_that_has_ended_allows_nothing():
    over = {"label": "Show", "ends": NOW - SECOND}
    assert read(allowed_area=file_of(over, {}))[:2] == ([True, False], ["ended"])
    with pytest.raises(NoPositionError, match='"Show" has ended'):
        read(allowed_area=file_of(over))


COUNTRY = file_of(
    {"kinds": ("D", "CTR"), "label": "CTR Dale"},
    {"kinds": ("D", "TMA"), "label": "TMA Dale 1"},
    {"kinds": ("D", "P"), "label": "Dale dam"},
    {"kinds": ("UNC", "P"), "label": "D"},
    {"kinds": ("G", "RMZ"), "label": "Field; D"},
    {"kinds": ("REQ_AUTHORISATION", "NATURE")},
    {"kinds": ("PROHIBITED", "NATURE"), "label": "TMA Dale 10"},
)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["D"], [1, 2]),
        (["class d"], [1, 2]),
        (["ctr"], [1]),
        (["P"], [4]),
        (["D", "P"], [1, 2, 3, 4]),
        (["D; P;"], [1, 2, 3, 4]),
        (["G", "UNC"], []),
        (["RMZ"], [5]),
        (["Field; D"], [5]),
        (["nature"], [6]),
        (["req authorisation"], [6]),
        ([" dale  DAM "], [3]),
        (['"TMA Dale 1"'], [2]),
        (["zones number 6"], [6]),
        (["Dale", "TMA Dale", "*", ".*", "number 6"], []),
    ],
)
def test_a_text_leaves_out_just_what_it_names(texts, numbers):
    closed, reasons, _ = read(*texts, no_fly=COUNTRY)
    assert [number for number, is_closed in enumerate(closed, 1) if not is_closed] == numbers
    assert reasons == ["ignored"] * len(numbers)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("D", '"Dale dam" is also P'),
        ("P", '"Dale dam" is also D'),
        ("Dale", 'Did you mean "CTR Dale" or "TMA Dale 1" or'),
        ("CTR Dael", 'Did you mean "CTR Dale"'),
        ("Q", "The classes and types are CTR, D, G,"),
    ],
)
def test_a_text_that_does_less_than_it_may_seem_to_gets_a_warning(text, words):
    assert words in read(text, no_fly=COUNTRY)[2]
    assert not read("CTR", "Dale dam", no_fly=COUNTRY)[2]


@pytest.mark.parametrize(
    ("kinds", "too_little", "enough"),
    [
        (("G", "type D"), ["class D", "D", "G"], ["type D"]),
        (("RMZ", "ATZ"), ["RMZ", "ATZ"], ["RMZ; ATZ"]),
        (("Airfields", "Closed areas"), ["Airfields"], ["Airfields; Closed areas"]),
        (
            ("REQ_AUTHORISATION", "NATURE", "AIR_TRAFFIC"),
            ["NATURE", "AIR_TRAFFIC"],
            ["NATURE; AIR_TRAFFIC", "REQ_AUTHORISATION"],
        ),
        (("CONDITIONAL", "NATURE", "OTHER"), ["NATURE"], ["NATURE; OTHER"]),
        (("CONDITIONAL", "ATZ"), ["CONDITIONAL", "ATZ"], ["CONDITIONAL; ATZ"]),
        (("PROHIBITED", "NOISE"), ["NOISE"], ["PROHIBITED"]),
        (("NO_RESTRICTION", "ATZ"), ["NO_RESTRICTION"], ["ATZ"]),
        (("D", "CLASS", "CLASS_D"), ["CLASS"], ["D"]),
    ],
)
def test_a_permit_must_name_every_restriction(kinds, too_little, enough):
    zones = file_of({"kinds": kinds})
    for text in too_little:
        closed, _, warnings = read(text, no_fly=zones)
        assert closed == [True]
        assert "is also" in warnings or "Nothing was left out" in warnings
    for text in enough:
        assert read(text, no_fly=zones) == ([False], ["ignored"], "")


def test_a_warning_offers_no_name_that_leaves_out_a_second_zone():
    zones = file_of({"kinds": ("D", "P"), "label": "Dale"}, {"kinds": ("R",), "label": "Dale"})
    assert '"zones number 1" is also P' in read("D", no_fly=zones)[2]


def test_a_ceiling_is_left_out_only_by_a_name_of_its_own():
    zone = {"kinds": ("D",), "label": "Dale"}
    ceilings = file_of({**zone, "ceiling_m": 30})
    assert read("Dale", ceilings=ceilings)[0] == [False]
    closed, _, warnings = read("D", ceilings=ceilings)
    assert closed == [True]
    assert "a ceiling only by a name" in warnings
    both = {"no_fly": file_of(zone), "ceilings": ceilings}
    assert read("Dale", **both)[:2] == ([True], ["ignored"])
    assert read("Dale", height_m=20, **both)[0] == [False]
    assert read("zones number 1", **both)[0] == [True]
    assert read("Dale", "zones (2) number 1", **both)[0] == [False]


def test_an_allowed_area_is_never_ignored():
    closed, reasons, warnings = read("Dale", allowed_area=file_of({"label": "Dale"}))
    assert (closed, reasons) == ([False], [])
    assert "no allowed area" in warnings


def test_with_no_dem_only_a_floor_above_all_ground_is_kept():
    zones = file_of({"floor": Level(8800, SEA)}, {"floor": Level(9500, PRESSURE)})
    # On Everest, in a deep low, the second floor is 9,500 - 300 - 8,849 m up.
    assert read(no_fly=zones, datum=None, height_m=340)[0] == [True, False]
    assert read(no_fly=zones, datum=None, height_m=351)[0] == [True, True]
