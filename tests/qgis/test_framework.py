"""The plugin in Processing: its contract, styles, tasks, models and batches."""

import ast
import json
import sys
from pathlib import Path

import processing
import pytest
import qgis.utils
from bench import CROWD, SINKS, USERS, Log, column, data, run
from conftest import PLUGINS
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QTranslator

EXAMPLES = PLUGINS / "uavgis_qgis" / "examples"


def algorithm(name="place"):
    return QgsApplication.processingRegistry().createAlgorithmById(f"uavgis:{name}")


def test_names_and_enum_orders_that_models_depend_on():
    place = algorithm()
    names = """INPUT POPULATION SRC_CRS X_FIELD Y_FIELD DECIMAL BBOX QOS_FIELD QOS_MAP DEFAULT_QOS
        QOS_UNIT WEIGHT_FIELD ENVIRONMENT LOS_PARAMS FREQUENCY_MHZ TX_POWER_DBM GAIN_DB NOISE_DBM
        BANDWIDTH_MHZ NOISE_FIGURE_DB MIN_HEIGHT MAX_HEIGHT NO_FLY ALLOWED_AREA BASE MAX_RANGE
        METHOD ES_STEPS GAP TIME_LIMIT UAVS TARGET_COVERAGE EXISTING DEM USER_HEIGHT SNR_RASTER
        REPORT PLOT MISSION OUTPUT_UAVS OUTPUT_COVERAGE OUTPUT_USERS LIKE RADIO SERVICE MODEL
        LOG_DISTANCE USER_TX_POWER_DBM RELIABILITY SHADOWING_DB CEILINGS CLEARANCE SEPARATION
        LAUNCH_FROM MORE_NO_FLY MORE_ALLOWED_AREA MORE_CEILINGS OUTPUT_ROUTES AXIS_ORDER CELL_SIZE
        EXISTING_HEIGHT DEM_UNIT MORE_DEM CAPACITY CHANNELS GATEWAY BACKHAUL_RANGE OUTPUT_LINKS
        LAND_COVER MORE_LAND_COVER LAND_COVER_CLASSES LOSS_FIELD SPEED ENDURANCE IGNORE_ZONE"""
    assert {parameter.name() for parameter in place.parameterDefinitions()} == set(names.split())
    assert place.parameterDefinition("METHOD").options() == ["exact", "es", "mwa", "lq"]
    environments = place.parameterDefinition("ENVIRONMENT").options()
    assert environments == ["suburban", "urban", "dense-urban", "high-rise", "open", "rural"]
    models = place.parameterDefinition("MODEL").options()
    assert models == ["al-hourani", "hata", "free-space", "log-distance"]
    assert place.outputDefinition("REPORT").type() == "outputHtml"
    for name in ("N_COVERED", "W_COVERED", "UPPER_BOUND", "HEIGHT_M", "N_UAVS"):
        assert place.outputDefinition(name).type() == "outputNumber"


@pytest.mark.parametrize("name", ["place", "evaluate", "calibrate"])
def test_everything_has_help_and_can_be_translated(name):
    class Marks(QTranslator):
        def translate(self, context, text, *more):
            return f"«{text}»" if context == "uavgis" else text

        def isEmpty(self):
            return False

    translator = Marks()
    QCoreApplication.installTranslator(translator)
    try:
        shown = algorithm(name)
        texts = [shown.displayName(), shown.shortDescription()]
        for parameter in shown.parameterDefinitions():
            texts += [parameter.description(), parameter.help()]
    finally:
        QCoreApplication.removeTranslator(translator)
    assert all(text.startswith("«") for text in texts)
    assert not shown.icon().pixmap(16).isNull()
    sys.modules["uavgis_qgis.translation"].write_template("uavgis.ts")
    assert "<source>Maximum height</source>" in Path("uavgis.ts").read_text("utf-8")


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def check_styles(uavs, coverage, users):
    assert uavs.labelsEnabled()
    assert "height_m" in uavs.labeling().settings().fieldName
    assert legend(coverage) == ["video", "voice", "text"]
    assert 0 < coverage.renderer().legendSymbolItems()[0].symbol().color().alpha() < 128
    assert legend(users)[:2] == ["Covered", "Not covered"]


@pytest.mark.parametrize("extension", [None, "gpkg"])
def test_results_load_styled(extension, folder):
    sinks = {key: str(folder / f"{key}.gpkg") for key in SINKS} if extension else SINKS
    parameters = {**CROWD, **sinks, "SNR_RASTER": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("uavgis:place", parameters)
    uavs, users, coverage, signal = QgsProject.instance().layerTreeRoot().layerOrder()
    check_styles(uavs, coverage, users)
    assert signal.renderer().type() == "singlebandpseudocolor"


def test_the_command_lines_geopackage_opens_styled():
    names = ("uav_positions", "uav_coverage", "uav_users")
    check_styles(*(QgsVectorLayer(data(f"fleet_plan.gpkg|layername={name}")) for name in names))


def in_background(parameters, watch=None):
    """Run as the dialog does. Returns whether it succeeded, and the results."""
    context = QgsProcessingContext()
    log = Log()
    loop = QEventLoop()
    outcome = []
    context.setProject(QgsProject.instance())
    if watch is not None:
        log.progressChanged.connect(lambda percent: watch(log, percent))
    task = QgsProcessingAlgRunnerTask(algorithm(), {**SINKS, **parameters}, context, log)
    task.executed.connect(lambda *ended: (outcome.extend(ended), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    return outcome


def test_background_tasks_can_each_bring_in_a_library():
    assert in_background({"INPUT": USERS, "UAVS": 3, "MAX_HEIGHT": 300})[0]
    assert in_background({"INPUT": USERS, "PLOT": "TEMPORARY_OUTPUT"})[0]


def test_many_runs_in_a_row_in_background_tasks():
    places = ["degrees", "US feet", "Web Mercator at 60 N", "custom"] * 6
    outcomes = [in_background({"INPUT": data(f"{place}.gpkg")}) for place in places]
    expected = run(INPUT=data("degrees.gpkg"))["N_COVERED"]
    assert [(ok, results["N_COVERED"]) for ok, results in outcomes] == [(True, expected)] * 24


@pytest.mark.parametrize("at_percent", [2, 20])
def test_progress_moves_and_cancel_stops_a_background_task(at_percent):
    seen = []

    def watch(log, percent):
        seen.append(percent)
        if percent >= at_percent:
            log.cancel()

    ok, results = in_background({"INPUT": data("big.gpkg"), "UAVS": 5}, watch)
    assert (ok, results) == (False, {})
    assert seen == sorted(seen)
    assert len(set(seen)) > 2
    assert seen[-1] < 50


def test_the_example_model():
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(EXAMPLES / "left_out.model3"))
    assert model.validate() == (True, [])
    outputs = {
        output.name(): "TEMPORARY_OUTPUT" for output in model.destinationParameterDefinitions()
    }
    results = processing.run(
        model, {"users": USERS, "filter": "qos = 47", "ceiling": 120, **outputs}
    )
    left_out = next(results[name] for name in outputs if "left" in name.lower())
    direct = run(INPUT=f"{USERS}|subset=qos = 47", MAX_HEIGHT=120)
    assert column(left_out, "covered") == [0] * (49 - direct["N_COVERED"])


def test_the_example_batch():
    QgsProject.instance().addMapLayer(QgsVectorLayer(USERS, "users"))
    heights = []
    for row in json.loads((EXAMPLES / "ceilings.json").read_text()):
        values = {key: ast.literal_eval(text) for key, text in row["PARAMETERS"].items()}
        heights.append(processing.run("uavgis:place", {**values, **row["OUTPUTS"]})["HEIGHT_M"])
    assert heights == [60, 120, 300]


def test_unloading_and_reloading():
    for _ in range(2):
        assert qgis.utils.unloadPlugin("uavgis_qgis")
        assert QgsApplication.processingRegistry().providerById("uavgis") is None
        assert qgis.utils.loadPlugin("uavgis_qgis")
        assert qgis.utils.startProcessingPlugin("uavgis_qgis")
        assert run(INPUT=USERS)["N_COVERED"] == 37
    assert "pyproj" not in sys.modules
