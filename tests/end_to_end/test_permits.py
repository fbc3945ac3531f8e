"""Zones that close the area: the error, its cures as they are pasted, and what is reported."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import Affine

import uavgis

from ..helpers import run, shared, summary, warned, write_raster

pytestmark = pytest.mark.usefixtures("crowd")
CROWD = ["crowd.csv", "--radio", "wifi-2400"]


@pytest.fixture
def crowd(folder):
    Path("crowd.csv").write_text("lon,lat\n9,48\n9.0003,48.0002\n9.0006,48\n")


def zone(
    name, kinds="D", floor="GND", top="FL100", centre="48:00:00N 009:00:00E", miles=5, more=""
):
    kind, _, own_type = kinds.partition(" ")
    records = [f"AC {kind}", own_type and f"AY {own_type}", name and f"AN {name}", more]
    return "\n".join([*records, f"AL {floor}", f"AH {top}", f"V X={centre}", f"DC {miles}", ""])


def no_fly(*zones):
    Path("z.txt").write_text("".join(zones), "utf-8")
    return ["--no-fly", "z.txt"]


def level_dem(lon=9, lat=48, ground_m=300):
    corner = Affine(0.005, 0, lon - 0.3, 0, -0.005, lat + 0.3)
    write_raster("dem.tif", np.full((120, 120), ground_m, "float32"), corner, "EPSG:4326")
    return ["--dem", "dem.tif"]


def refused(*arguments):
    """Return the warnings and the error of a run that finds no position."""
    result = run("place", *arguments, "--overwrite")
    *warnings, error = result.stderr.splitlines()
    assert (result.exit_code, error[:7]) == (2, "Error: ")
    assert all(line.startswith("Warning: ") for line in warnings)
    return " ".join(warnings), error


def cure(text):
    """Return the --ignore-zone that a message offers, as a shell passes it on."""
    offered = re.search(r'--ignore-zone "[^"]*"', text)[0]
    assert not set(offered) & set("$`!%\\")
    return shlex.split(offered)


def left_out(plan):
    return [(row["name"], row["reason"]) for row in plan["zones"].get("left_out", [])]


def test_the_error_names_each_zone_with_its_own_cure_and_keeps_the_warnings():
    zones = no_fly(
        zone("Dale", "D CTR", top="1000ft AGL"),
        zone("Upper", "C", "FL115", "FL195"),
        zone("Aside", "P", centre="48:00:00N 009:00:20E", miles=0.1),
        zone("Overhead", "R", floor="2000ft AGL"),
    )
    warnings, error = refused(*CROWD, *zones)
    assert re.search("With no DEM.* give --dem", warnings)
    assert '"Dale" (class D, CTR, from the ground to 305 m above the ground)' in error
    assert '"Upper" (class C, from FL115 to FL195). To fly below them, give --dem' in error
    assert "Aside" not in error
    assert "Overhead" not in error
    assert "Upper" not in refused(*CROWD, *zones, *level_dem())[1]
    plan = summary(*CROWD, *zones, *level_dem(), *cure(error))
    assert (plan["n_covered"], left_out(plan)) == (3, [("Dale", "ignored")])


@pytest.mark.parametrize(
    "name",
    ["", "P", "210", "1,50", "-5 Côte d'Or", 'R "5"; $HOME `x` 10%!', "{--dem} {0}", "x" * 99],
)
@pytest.mark.flags_in_user_text
def test_the_offered_cure_can_be_pasted_and_leaves_out_no_more(name):
    zones = no_fly(zone(name), zone("Dam", "P", centre="48:00:00N 009:00:20E", miles=0.1))
    plan = summary(*CROWD, *zones, *cure(refused(*CROWD, *zones)[1]))
    assert [row["kinds"] for row in plan["zones"]["left_out"]] == [["D"]]

    with pytest.raises(uavgis.InputError, match="\nWarning: With no DEM") as caught:
        uavgis.place("crowd.csv", radio="wifi-2400", no_fly="z.txt")
    offered = re.search(r"""ignore_zone=('(\\'|[^'])*'|"[^"]*")""", str(caught.value))[1]
    in_python = uavgis.place(
        "crowd.csv", radio="wifi-2400", no_fly="z.txt", ignore_zone=eval(offered)
    )
    assert in_python.summary["zones"] == plan["zones"]


@pytest.mark.parametrize("centre", ["48:00:00N 009:00:20E", "50:00:00N 009:00:00E"])
def test_the_cure_spares_a_zone_that_only_shares_the_name(centre):
    pair = zone("Untitled"), zone("Untitled", miles=4)
    assert cure(refused(*CROWD, *no_fly(*pair))[1])[1] == "Untitled"
    zones = no_fly(*pair, zone("Untitled", "P", centre=centre, miles=0.1))
    offered = cure(refused(*CROWD, *zones)[1])
    assert offered[1] == "z.txt number 1; z.txt number 2"
    assert 'request: "Untitled" (2 zones).' in run("place", *CROWD, *zones, *offered).stdout


def test_no_control_character_of_a_type_reaches_the_terminal():
    zones = no_fly(zone("Dale", "D \x1b[31mR\x9b"))
    with pytest.raises(uavgis.InputError, match="(?s)In the way.*and types are.*is also") as caught:
        uavgis.place("crowd.csv", radio="wifi-2400", no_fly=zones[1], ignore_zone=["D", "Q"])
    assert not set(str(caught.value)) & {"\x1b", "\x9b"}


def test_the_cure_opens_the_sky_under_many_zones_and_spares_a_small_one():
    layers = [zone(f"Layer {number}") for number in range(6)]
    zones = no_fly(zone("Dam", "P", miles=0.005), *layers)
    _, error = refused(*CROWD, *zones)
    assert "and 3 more zones" in error
    plan = summary(*CROWD, *zones, *cure(error))
    assert [name for name, _ in left_out(plan)] == [f"Layer {number}" for number in range(6)]


@pytest.mark.parametrize(
    ("limits", "heights"),
    [(("30m AGL", "UNL"), ["--min-height", 40]), (("GND", "70m AGL"), ["--max-height", 60])],
)
def test_a_height_that_passes_a_zone_is_offered(limits, heights):
    zones = no_fly(zone("Dale", "R", *limits))
    _, error = refused(*CROWD, *zones, *heights, "--clearance", 10)
    offered = re.search(r"Or fly \w+: give (\S+ \d+)", error)[1].split()
    assert summary(*CROWD, *zones, *offered, "--clearance", 10)["n_covered"] == 3


def test_a_zone_is_not_blamed_for_a_base_that_is_far_off():
    zones = no_fly(zone("Dale", top="60m AGL", miles=0.5))
    _, error = refused(*CROWD, *zones, "--base", "10,48", "--max-range", 100)
    assert "from the base" in error
    assert "Dale" not in error


def test_a_zone_over_the_base_the_launch_sites_or_the_allowed_area_is_named():
    zones = no_fly(zone("Yard", "P", centre="48:00:00N 009:00:08E", miles=0.04, top="UNL"))
    Path("sites.csv").write_text("lon,lat\n9.00222,48\n")
    Path("area.txt").write_text(
        zone("Pad", "G", top="UNL", centre="48:00:00N 009:00:08E", miles=0.01)
    )
    for limit in (
        ["--base", "9.00222,48", "--max-range", 50],
        ["--launch-from", "sites.csv", "--max-range", 50],
        ["--allowed-area", "area.txt"],
    ):
        warnings, error = refused(*CROWD, *zones, *limit, "--ignore-zone", "Yrd")
        assert 'Did you mean "Yard"' in warnings
        assert summary(*CROWD, *zones, *limit, *cure(error))["uavs"]


def test_an_allowed_area_that_is_too_high_is_given_with_its_limits():
    Path("area.txt").write_text(zone("Box", "G", "200m AGL", "300m AGL"))
    _, error = refused(*CROWD, "--allowed-area", "area.txt")
    assert '"Box" from 200 to 300 m above the ground' in error


def test_zones_that_keep_the_uav_from_many_users_get_a_warning():
    Path("crowd.csv").write_text("lon,lat,people\n9,48,75\n9.03,48,25\n")
    flags = [*CROWD, "--weight-field", "people"]
    zones = no_fly(zone("Dale", miles=0.5))
    plan = summary(*flags, *zones)
    assert plan["w_covered"] == 25
    assert warned(plan, 'Zones close the sky over about 75% of the users. In the way: "Dale"')
    assert summary(*flags, *zones, *cure(" ".join(plan["warnings"])))["w_covered"] == 75


def test_a_zone_over_everyone_that_costs_nothing_gets_no_warning():
    plan = summary(*CROWD, *no_fly(zone("Dale", miles=0.03)))
    assert plan["n_covered"] == 3
    assert not warned(plan, "Zones close")


def test_the_summary_and_the_report_list_what_is_left_out_near_the_users():
    zones = no_fly(
        zone("Low <b>", "G"),
        zone("North", "UNC FIR"),
        zone("Show", "R", more="AA 2020-01-01T00:00Z/2020-01-02T06:00Z"),
        zone("Dale"),
        zone("Far", centre="50:00:00N 009:00:00E"),
    )
    flags = [*CROWD, *zones, "--ignore-zone", "D"]
    plan = summary(*flags, "--report", "r.html")
    reasons = ["class G", "information region", "ended", "ignored"]
    assert left_out(plan) == list(zip(["Low <b>", "North", "Show", "Dale"], reasons))
    assert (plan["zones"]["read"], plan["zones"]["near"]) == (5, 4)
    assert plan["zones"]["as_of"] > "2020-01-02"
    report = Path("r.html").read_text("utf-8")
    for cell in "Low &lt;b&gt;", "as ended at 2020-01-02 06:00 UTC", "at your request":
        assert f"<td>{cell}</td>" in report
    printed = run("place", *flags, "--overwrite").stdout
    assert 'Left out at your request: "Dale".' in printed
    assert re.search(r'Left out as ended before 20\d\d-.* UTC: "Show"', printed)


def test_a_permit_is_stored_reused_compared_and_cleared():
    zones = no_fly(zone("Dale"), zone("Field", "G RMZ"))
    summary(*CROWD, *zones, "--ignore-zone", "D", "--ignore-zone", "RMZ", "-o", "plan.gpkg")
    again = summary("crowd.csv", "--like", "plan.gpkg")
    assert (again["n_covered"], again["settings"]["ignore_zone"]) == (3, ["D", "RMZ"])
    refused("crowd.csv", "--like", "plan.gpkg", "--ignore-zone", "")

    given = [*CROWD, *zones, "--positions", "plan.gpkg"]
    without = summary(*given, command="evaluate")
    assert warned(without, "--ignore-zone was D; RMZ and is now not set")
    assert without["uavs"][0]["violation"] == "in a --no-fly zone"
    same = summary(*given, "--ignore-zone", "rmz; d", command="evaluate")
    assert not warned(same, "other settings")


@pytest.mark.parametrize(
    ("country", "lon", "lat", "ground_m", "zone_name"),
    [
        ("france", 5.08, 45.72, 240, "CTR SAINT EXUPERY"),
        ("france", 1.9, 46.1, 450, None),
        ("netherlands", 4.76, 52.3, 0, "CTR EHAM 1"),
        ("netherlands", 6.6, 52.85, 15, None),
        ("switzerland", 8.55, 47.46, 430, "ZURICH 1 CTR"),
        ("switzerland", 7.78, 46.94, 670, None),
    ],
)
def test_a_whole_country_closes_its_airports_alone(country, lon, lat, ground_m, zone_name):
    Path("crowd.csv").write_text(f"lon,lat\n{lon},{lat}\n")
    zones = ["--no-fly", shared(f"zones/openair_{country}.txt")]
    flags = [*CROWD, *zones, *level_dem(lon, lat, ground_m)]
    if zone_name is not None:
        _, error = refused(*flags)
        assert zone_name in error
        flags += cure(error)
    assert summary(*flags)["n_covered"] == 1
