"""The definitions of the Processing parameters, most of them made from the table of options."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import qgis.utils
from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread

from uavgis.core.options import (
    DEFAULT_NOISE_DBM,
    DEFAULT_NOISE_FIGURE_DB,
    DEFAULT_SHADOWING_DB,
    DEFAULT_USER_HEIGHT_M,
    DEFAULTS,
    LAYER_OPTIONS,
    Spec,
    as_list,
)

from .parameter_values import Parameters, is_file_name, more_layers_key, parameter_key
from .translation import tr

_SourceType = QgsProcessing.SourceType

#: The groups of options, in the order in which they are shown.
TOPICS = ("Reuse", "Flight", "Terrain", "Fleet", "Network", "Radio", "Demand", "Search", "Input")
#: Where the dialog and the panel start. Scripts and models get the core's own defaults.
STARTING_VALUES: Parameters = {"radio": "lte-700", "max_height": 120, "clearance": 30}
#: For numbers with no default: the value that a spin box steps to from "Not set".
_TYPICAL_VALUES = {
    "default_qos": 10,
    "reliability": 90,
    "user_tx_power_dbm": 23,
    "bandwidth_mhz": 10,
    "max_height": 120,
    "max_range": 100,
    "endurance": 30,
    "target_coverage": 90,
    "cell_size": 100,
    "existing_height": 30,
    "capacity": 2000,
    "backhaul_range": 5000,
    "noise_dbm": DEFAULT_NOISE_DBM,
    "noise_figure_db": DEFAULT_NOISE_FIGURE_DB,
    "shadowing_db": DEFAULT_SHADOWING_DB,
    "user_height": DEFAULT_USER_HEIGHT_M,
}
_MIN_DECIMALS = 2
#: The spin boxes whose decimals do not follow from their lower limits.
_FIXED_DECIMALS = {"gap": 4, "capacity": 2}
_MAP_PARAMETER_CLASSES = {
    "src_crs": QgsProcessingParameterCrs,
    "bbox": QgsProcessingParameterExtent,
    "base": QgsProcessingParameterPoint,
}
#: The layers that are offered for each kind of option.
_SOURCE_TYPES = {
    "polygons": [_SourceType.TypeVectorPolygon],
    "points": [_SourceType.TypeVectorPoint],
    "shapes": [_SourceType.TypeVector],
    "plan": [_SourceType.TypeVectorPoint],
    "users": [_SourceType.TypeVector],  # a table of coordinates will do too
}


class _AcceptsFiles:
    """A mixin by which a layer parameter also takes a list, and files that QGIS cannot open."""

    def checkValueIsAcceptable(
        self, value: object, context: QgsProcessingContext | None = None
    ) -> bool:
        qgis_accepts = super().checkValueIsAcceptable  # type: ignore[misc]
        return all(is_file_name(item) or qgis_accepts(item, context) for item in as_list(value))


class _FeatureSourceOrFile(_AcceptsFiles, QgsProcessingParameterFeatureSource):
    pass


class _RasterOrFile(_AcceptsFiles, QgsProcessingParameterRasterLayer):
    pass


class _LayersOrFiles(_AcceptsFiles, QgsProcessingParameterMultipleLayers):
    pass


def label_for(spec: Spec) -> str:
    """Return an option's translated label, with its unit."""
    return f"{tr(spec.label)} ({tr(spec.unit)})" if spec.unit else tr(spec.label)


def typical_value(name: str) -> float:
    """Return a sensible first value for a numeric option: its default, if it has one."""
    default = getattr(DEFAULTS, name, None)
    return float(_TYPICAL_VALUES.get(name, 1) if default is None else default)


def with_help(
    parameter: QgsProcessingParameterDefinition, text: str
) -> QgsProcessingParameterDefinition:
    """Set a parameter's help, and return the parameter."""
    parameter.setHelp(text)
    return parameter


def layer_parameter(
    key: str, label: str, kind: str, optional: bool = True
) -> QgsProcessingParameterDefinition:
    """Return a parameter for a layer of one of the kinds of `Spec`, or of the kind "users"."""
    if kind == "raster":
        return _RasterOrFile(key, label, optional=True)
    parameter_class = _FeatureSourceOrFile if optional else QgsProcessingParameterFeatureSource
    return parameter_class(key, label, _SOURCE_TYPES[kind], optional=optional)


def user_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the two ways to give the users: a vector layer, or a population raster."""
    users = layer_parameter("INPUT", tr("Users"), "users")
    # QGIS itself offers the active layer only for an input that is not optional.
    users.setGuiDefaultValueOverride(_active_user_layer_id())
    population = layer_parameter("POPULATION", tr("Or a population raster"), "raster")
    return [
        with_help(users, tr("Points, polygons, or a table with coordinates, in any CRS.")),
        with_help(
            population,
            tr("People in each cell, instead of a layer of users. All have the same requirement."),
        ),
    ]


def option_parameters(
    specs: Mapping[str, Spec], basic: Sequence[str]
) -> list[QgsProcessingParameterDefinition]:
    """Return parameters for the input options: `basic` in its order, then the rest as advanced."""
    by_topic = [name for topic in TOPICS for name, spec in specs.items() if spec.group == topic]
    parameters = []
    for name in dict.fromkeys([*basic, *by_topic]):
        if name not in specs:
            continue
        spec = specs[name]
        parameter = with_help(_option_parameter(name, spec), _help_for(name, spec))
        if name in STARTING_VALUES:
            parameter.setGuiDefaultValueOverride(STARTING_VALUES[name])
        parameters.append(parameter if name in basic else _as_advanced(parameter))
    parameters += [_more_layers_parameter(name, spec) for name, spec in specs.items() if spec.many]
    return parameters


def sink_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return a parameter for each output layer."""

    def sink(
        key: str, label: str, source_type: QgsProcessing.SourceType, help_text: str
    ) -> QgsProcessingParameterDefinition:
        parameter = QgsProcessingParameterFeatureSink(key, tr(label), source_type, optional=True)
        return with_help(parameter, tr(help_text))

    return [
        sink(
            "OUTPUT_UAVS",
            "UAV positions",
            _SourceType.TypeVectorPoint,
            "A point for each UAV, with its height and the number of users that it covers.",
        ),
        sink(
            "OUTPUT_COVERAGE",
            "UAV coverage",
            _SourceType.TypeVectorPolygon,
            "A polygon for each UAV and QoS class.",
        ),
        sink(
            "OUTPUT_USERS",
            "Users and their signal",
            _SourceType.TypeVectorAnyGeometry,
            "Every input row and field, with its coverage, SNR and margin.",
        ),
        sink(
            "OUTPUT_ROUTES",
            "Routes",
            _SourceType.TypeVectorLine,
            "With a mission, a speed or an endurance, the route of each UAV from its base.",
        ),
        sink(
            "OUTPUT_LINKS",
            "Backhaul links",
            _SourceType.TypeVectorLine,
            "With gateways, each UAV's link to a gateway or to a relay.",
        ),
    ]


def file_parameters(specs: Mapping[str, Spec]) -> list[QgsProcessingParameterDefinition]:
    """Return a parameter for each option that names a file to write."""
    return [
        with_help(_file_parameter(name, spec), _help_for(name, spec))
        for name, spec in specs.items()
        if spec.kind == "output"
    ]


def _active_user_layer_id() -> str | None:
    """Return the id of the active layer, if it could hold users and this is the main thread."""
    iface = qgis.utils.iface
    if iface is None or QThread.currentThread() != QCoreApplication.instance().thread():
        return None
    layer = iface.activeLayer()
    if not isinstance(layer, QgsVectorLayer):
        return None
    has_lines = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
    has_sites = layer.fields().lookupField("height_m") >= 0
    return None if has_lines or has_sites else layer.id()


def _as_advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _help_for(name: str, spec: Spec) -> str:
    """Return an option's translated help, with its default."""
    default = getattr(DEFAULTS, name, None)
    if default is None:
        return tr(spec.help)
    shown = default if isinstance(default, str) else f"{default:g}"
    return f"{tr(spec.help)} {tr('Default')}: {shown}."


def _option_parameter(name: str, spec: Spec) -> QgsProcessingParameterDefinition:
    """Return an optional parameter for an input option.

    It has no default, because the dialog would send that as a value, which overrides the radio's.
    """
    key = parameter_key(name)
    label = label_for(spec)
    if spec.kind in ("number", "integer"):
        return _number_parameter(name, spec)
    if spec.kind == "choice":
        choices = [tr(choice) for choice in spec.parts]
        return QgsProcessingParameterEnum(key, label, choices, optional=True)
    if spec.kind == "field":
        return QgsProcessingParameterField(
            key, label, parentLayerParameterName="INPUT", optional=True
        )
    if spec.kind == "labels":
        headers = [tr("Label"), tr("Requirement")]
        return QgsProcessingParameterMatrix(
            key, label, numberRows=1, headers=headers, optional=True
        )
    if name in LAYER_OPTIONS or spec.kind == "plan":
        return layer_parameter(key, label, spec.kind)
    if name in _MAP_PARAMETER_CLASSES:
        return _MAP_PARAMETER_CLASSES[name](key, label, optional=True)
    if spec.parts:
        label += f" ({','.join(spec.parts)})"
    return QgsProcessingParameterString(key, label, optional=True)


def _number_parameter(name: str, spec: Spec) -> QgsProcessingParameterDefinition:
    types = QgsProcessingParameterNumber.Type
    minimum, maximum = spec.limits
    parameter = QgsProcessingParameterNumber(
        parameter_key(name),
        label_for(spec),
        types.Integer if spec.kind == "integer" else types.Double,
        optional=True,
        minValue=minimum,
        maxValue=maximum,
    )
    decimals_of_minimum = -math.floor(math.log10(minimum)) if minimum > 0 else 0
    decimals = _FIXED_DECIMALS.get(name, max(_MIN_DECIMALS, decimals_of_minimum))
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def _more_layers_parameter(name: str, spec: Spec) -> QgsProcessingParameterDefinition:
    """Return the list in which the dialog takes further layers for an option."""
    parameter = _LayersOrFiles(
        more_layers_key(parameter_key(name)),
        f"{tr(spec.label)}: {tr('more')}",
        _SourceType.TypeRaster if spec.kind == "raster" else _SourceType.TypeVectorPolygon,
        optional=True,
    )
    return _as_advanced(with_help(parameter, _help_for(name, spec)))


def _file_parameter(name: str, spec: Spec) -> QgsProcessingParameterDefinition:
    key = parameter_key(name)
    if name == "snr_raster":
        return QgsProcessingParameterRasterDestination(
            key, tr(spec.label), optional=True, createByDefault=False
        )
    file_filter = ";;".join(f"{suffix[1:].upper()} files (*{suffix})" for suffix in spec.parts)
    return QgsProcessingParameterFileDestination(
        key, tr(spec.label), file_filter, optional=True, createByDefault=False
    )
