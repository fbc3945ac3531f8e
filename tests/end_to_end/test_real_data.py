"""Real files whose optima were found by other means: an angular sweep and an integer program."""

import pytest

import uavgis

from ..helpers import shared, warned

PORTO_ALEGRE = {"weight_field": "population", "default_qos": 50}


@pytest.mark.parametrize(
    ("name", "options", "optima", "slack"),
    [
        ("poa_hexgrid.csv", {"weight_field": "population"}, (36_711, 12_100), 0),
        ("swellendam_buildings.gpkg", {}, (1494, 661), 0),
        ("nl_dwellings_epsg28992.csv", {"src_crs": 28992}, (6571, 1718), 1),
    ],
)
def test_single_uav_optima(name, options, optima, slack):
    for ceiling, optimum in zip((None, 120), optima):
        plan = uavgis.place(shared(name), default_qos=50, max_height=ceiling, **options).summary
        assert abs(plan["w_covered"] - optimum) <= slack
        assert plan["status"] == "optimal"


@pytest.mark.parametrize(
    ("uavs", "ceiling", "optimum"),
    [(5, None, 142_424), (5, 120, 49_552), (20, 120, 148_090), (20, None, 451_458)],
)
def test_fleet_optima(uavs, ceiling, optimum):
    options = {"uavs": uavs, "max_height": ceiling, "time_limit": 600, **PORTO_ALEGRE}
    plan = uavgis.place(shared("poa_hexgrid.csv"), **options).summary
    assert 0.995 * optimum <= plan["w_covered"] <= optimum <= plan["upper_bound"]
    assert plan["upper_bound"] < 1.02 * plan["w_covered"]


@pytest.mark.parametrize("environment", ["urban", "suburban"])
@pytest.mark.parametrize(
    ("name", "dem", "options"),
    [
        ("poa_hexgrid.csv", "poa_elevation.tif", PORTO_ALEGRE),
        ("swellendam_buildings.gpkg", "swellendam_srtm_utm33s.tif", {"default_qos": 50}),
    ],
)
def test_terrain_never_does_worse_than_the_flat_plan(name, dem, options, environment):
    options = {"max_height": 120, "environment": environment, **options}
    flat = uavgis.place(shared(name), **options).uavs
    flat_plan_over_terrain = uavgis.evaluate(
        shared(name), positions=flat, dem=shared(dem), **options
    ).summary
    plan = uavgis.place(shared(name), dem=shared(dem), **options).summary
    assert flat_plan_over_terrain["w_covered"] <= plan["w_covered"] <= plan["upper_bound"]
    assert (plan["status"] == "optimal") == (plan["w_covered"] == plan["upper_bound"])
    assert warned(plan, "no height for 5 users") == name.startswith("poa")


SAO_MIGUEL = "sao_miguel_gpw_count_2020.tif", "sao_miguel_eu_dem.tif"
LTE = {"bandwidth_mhz": 10, "default_qos": 0}
LORA = {"frequency_mhz": 868, "tx_power_dbm": 14, "bandwidth_mhz": 0.125, "default_qos": -20}


@pytest.mark.parametrize(
    ("files", "options", "summits"),
    [
        (SAO_MIGUEL, {"environment": "suburban", **LORA}, 116_396),
        (SAO_MIGUEL, {"environment": "suburban", "frequency_mhz": 700, **LTE}, 79_384),
        (SAO_MIGUEL, {"environment": "suburban", "frequency_mhz": 700, "uavs": 5, **LTE}, 125_644),
        (
            ("poa_hexgrid.csv", "poa_elevation.tif"),
            {**PORTO_ALEGRE, "frequency_mhz": 1800, **LTE},
            291_197,
        ),
    ],
)
def test_real_radios_match_a_search_of_summits_and_stay_over_land(files, options, summits):
    users, dem = map(shared, files)
    plan = uavgis.place(users, dem=dem, max_height=120, time_limit=600, **options)
    share_of_bound = 0.95 if "uavs" in options else 0.98
    assert plan.summary["w_covered"] >= summits
    assert plan.summary["w_covered"] >= share_of_bound * plan.summary["upper_bound"]
    assert (plan.summary["status"] == "optimal") == (files != SAO_MIGUEL)
    assert not warned(plan.summary, "no height under UAV")


def test_sao_miguel_keeps_its_people():
    options = {"default_qos": 50, "max_height": 120, "dem": shared("sao_miguel_eu_dem.tif")}
    plan = uavgis.place(shared("sao_miguel_gpw_count_2020.tif"), gap=0.02, **options).summary
    assert plan["weight"] == pytest.approx(145_603, abs=0.5)
    assert 0 <= plan["uavs"][0]["ground_m"] < 1061


@pytest.mark.parametrize(
    ("count", "capacity", "channels", "k_means"),
    [(8, 500, 1, 3536), (12, 300, 1, 3000), (12, 300, 2, 3050)],
)
def test_few_channels_serve_well_over_what_k_means_does(count, capacity, channels, k_means):
    town = shared("swellendam_buildings.gpkg")
    options = {"radio": "lte-700", "capacity": capacity, "channels": channels}
    plan = uavgis.place(town, uavs=count, gap=0.025, time_limit=600, **options)
    assert len(plan.uavs) == count
    assert plan.uavs.height_m.min() >= 30
    again = uavgis.evaluate(town, positions=plan.uavs, **options)
    assert again.summary["w_served"] == pytest.approx(plan.summary["w_served"])
    assert plan.summary["w_served"] >= 1.1 * k_means


def test_sao_miguel_reaches_80_percent_with_as_few_cells_as_can_carry_it():
    """80% of 145,603 people fill 58.2 cells."""
    plan = uavgis.place(
        shared("sao_miguel_gpw_count_2020.tif"),
        dem=shared("sao_miguel_eu_dem.tif"),
        radio="lte-700",
        environment="urban",
        capacity=2000,
        channels=3,
        target_coverage=80,
        time_limit=600,
    )
    assert plan.summary["target"] == {"percent": 80, "reached": True, "min_uavs": 59}
    assert len(plan.uavs) == 59
