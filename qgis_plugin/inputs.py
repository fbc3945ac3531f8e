"""One layer or file that a parameter names, opened only when it is needed."""

from __future__ import annotations

import re
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from osgeo import ogr
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsMapLayer,
    QgsMemoryProviderUtils,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from uavgis.core.airspace.formats.detect import read_zone_files
from uavgis.core.airspace.formats.drawing import drawn
from uavgis.core.airspace.formats.rows import zones_from_rows
from uavgis.core.airspace.launch_sites import LaunchSites
from uavgis.core.airspace.zone import Zones
from uavgis.core.errors import InputError
from uavgis.core.geometry.crs import Crs
from uavgis.core.geometry.toolkit import Toolkit
from uavgis.core.io.archives import RASTER_SUFFIXES, only_member
from uavgis.core.io.file_types import wrong_type_error
from uavgis.core.io.layers import Raster
from uavgis.core.io.source import KEYS, Source
from uavgis.core.io.text_formats import needs_plain_copy, plain_copy
from uavgis.core.io.tile_files import tile_files
from uavgis.core.progress import Progress

from .features import read_shapes
from .parameter_values import is_file_name, raw_value
from .rasters import open_raster
from .toolkit import core_crs

_RASTER_KEYS = ("POPULATION", "DEM", "LAND_COVER")
#: A path, with only such "|key=value" parts as the core knows. Others, like subset, are QGIS's.
_CORE_FILE_NAME = re.compile(rf"[^|]*(\|({'|'.join(KEYS)})=[^|]*)*")
#: The formats that OGR splits into a layer for each folder, or for each kind of feature.
_SPLIT_FORMATS = (".kml", ".kmz", ".gpx")


@dataclass(frozen=True)
class InputContext:
    """What all the inputs of a run share."""

    algorithm: QgsProcessingAlgorithm
    processing_context: QgsProcessingContext
    toolkit: Toolkit
    #: Keeps whatever is unpacked from archives until the run ends.
    temporary_files: ExitStack


class Input:
    """A layer or a file, with a method to read it as each kind of input.

    Parameters
    ----------
    key
        The key of its parameter.
    value
        Anything that Processing takes for a layer, or the core's `Source` for a file.
    """

    def __init__(self, context: InputContext, key: str, value: object) -> None:
        self._context = context
        self._key = key
        self._value = value
        self._is_raster = key in _RASTER_KEYS
        #: The file, if it was given by name and not as a layer. QGIS may not know its format.
        self._file: Source | None = None
        if isinstance(value, Source):
            self._file = value
        elif isinstance(value, str) and is_file_name(value) and _CORE_FILE_NAME.fullmatch(value):
            self._file = Source.of(value)

    @cached_property
    def opened(self) -> QgsProcessingFeatureSource | QgsRasterLayer:
        """The data. A layer that QGIS has misread, such as a WiGLE log, is read from its file."""
        if self._file is None and not self._is_raster:
            file_name = self.whole_file_name() or ""
            if needs_plain_copy(Path(file_name)):
                return self._for_file(Source.of(file_name)).opened
        return self._opened_by_qgis

    @cached_property
    def _opened_by_qgis(self) -> QgsProcessingFeatureSource | QgsRasterLayer:
        algorithm = self._context.algorithm
        parameters = {self._key: self._qgis_value}
        open_as = (
            algorithm.parameterAsRasterLayer if self._is_raster else algorithm.parameterAsSource
        )
        opened = open_as(parameters, self._key, self._context.processing_context)
        if opened is not None:
            return opened
        if self._file is not None and (error := wrong_type_error(self._file.path, self._is_raster)):
            raise error
        explain = algorithm.invalidRasterError if self._is_raster else algorithm.invalidSourceError
        raise InputError(explain(parameters, self._key))

    @cached_property
    def map_layer(self) -> QgsMapLayer | None:
        """The map layer behind the data, if QGIS can load one."""
        context = self._context.processing_context
        layer = raw_value({self._key: self._qgis_value}, self._key, context)
        if isinstance(layer, str):
            layer = QgsProcessingUtils.mapLayerFromString(layer, context)
        return layer if isinstance(layer, QgsMapLayer) else None

    @property
    def name(self) -> str:
        """The name that messages call it by."""
        return str(self.opened.name() if self._is_raster else self.opened.sourceName())

    @property
    def crs(self) -> Crs | None:
        """The CRS that follows the file's name, or else the layer's own."""
        if self._file is not None and self._file.crs is not None:
            return self._context.toolkit.crs(self._file.crs)
        return core_crs(self.opened.crs() if self._is_raster else self.opened.sourceCrs())

    def file_name(self) -> str | None:
        """Return the path of the file behind it, with the layer's name if there are several."""
        if self._file is not None:
            return str(self._value)
        if (layer := self.map_layer) is None:
            return None
        uri = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if not uri.get("path"):
            return None
        if uri.get("layerName") and len(layer.dataProvider().subLayers()) != 1:
            return f"{uri['path']}|layername={uri['layerName']}"
        return str(uri["path"])

    def whole_file_name(self) -> str | None:
        """Return `file_name`, but only if reading that file again would give the same data."""
        if self._file is None and not self._is_raster and (layer := self.map_layer) is not None:
            count = self._opened_by_qgis.featureCount()
            is_subset = count != layer.featureCount() or layer.subsetString()
            if is_subset or layer.isModified() or layer.providerType() != "ogr":
                return None
        return self.file_name()

    def raster(self) -> Raster:
        """Open it as one raster."""
        raster = open_raster(self.opened, self.crs)
        return raster if self._file is None else self._file.applied_to(raster)

    def tiles(self) -> list[Raster]:
        """Open each raster of a folder or an archive, or else the one raster that it is."""
        given = self._file
        if given is None:
            return [self.raster()]
        files = tile_files(given, self._context.temporary_files, _is_named_as_raster)
        if files == [given]:
            return [self.raster()]
        return [replace(self._for_file(file).raster(), found_in=given.path) for file in files]

    def zones(self, progress: Progress, warnings: list[str]) -> list[Zones]:
        """Read it as airspace zones, with an entry for each file of an archive."""
        files = self._zones_as_read(progress, warnings)
        return [drawn(file, self._context.toolkit, warnings) for file in files]

    def _zones_as_read(self, progress: Progress, warnings: list[str]) -> list[Zones]:
        """Read its zones, and settle their CRS.

        The core parses the formats that it knows, since QGIS skips what it does not understand in
        them. QGIS reads the other formats, and any layer that differs from its file.
        """

        def read_with_qgis(file: Source | None = None) -> Zones:
            layer = self if file is None or self._file is None else self._for_file(file)
            table, geometries = read_shapes(layer.opened, layer.name, progress)
            return zones_from_rows(table, geometries, layer.crs)

        file_name = self.whole_file_name()
        if file_name is None or not is_file_name(file_name):
            return [read_with_qgis()]
        found = read_zone_files(
            Source.of(file_name), self._context.toolkit, read_with_qgis, warnings
        )
        if self._file is not None:
            return found
        # The user may have assigned the layer another CRS than its file's.
        return [replace(zones, crs=self.crs or zones.crs) for zones in found]

    def launch_sites(self, progress: Progress, warnings: list[str]) -> LaunchSites:
        """Read it as launch sites. The core parses a KML file itself."""
        if self._file is not None and (sites := LaunchSites.of_kml(self._file, warnings)):
            return sites
        table, geometries = read_shapes(self.opened, self.name, progress)
        return LaunchSites.of_rows(table, geometries, self.crs)

    def _for_file(self, file: Source) -> Input:
        return Input(self._context, self._key, file)

    @cached_property
    def _qgis_value(self) -> object:
        """The value in a form that Processing can open. An archive is unpacked for it."""
        if self._file is None:
            return self._value
        file = only_member(self._file, self._context.temporary_files)
        file = plain_copy(file, self._context.temporary_files)
        suffix = file.path.suffix.lower()
        if file.layername is None:
            return _merged_sublayers(file) if suffix in _SPLIT_FORMATS else str(file.path)
        if self._is_raster and suffix == ".gpkg":
            return f"GPKG:{file.path}:{file.layername}"
        return f"{file.path}|layername={file.layername}"


def _is_named_as_raster(file: Source) -> bool:
    return file.path.suffix.lower() in RASTER_SUFFIXES


def _merged_sublayers(file: Source) -> QgsVectorLayer | str:
    """Return a KML's folders as one layer in memory, since QGIS would open only the first.

    Of a GPX, take the first kind of point that has rows. If there is no row at all, return the
    path, so that QGIS says what is wrong.
    """
    layers = _non_empty_sublayers(file)
    if not layers:
        return str(file.path)
    if file.path.suffix.lower() == ".gpx":
        point = QgsWkbTypes.GeometryType.PointGeometry
        point_layers = [layer for layer in layers if layer.geometryType() == point]
        layers = point_layers[:1] or layers

    merged = _memory_layer_for(layers, file.path.stem)
    for layer in layers:
        for feature in layer.getFeatures():
            copy = QgsFeature(merged.fields())
            copy.setGeometry(feature.geometry())
            for name in feature.fields().names():
                copy[name] = feature[name]
            if not merged.dataProvider().addFeature(copy):
                raise InputError(f"The folders of {file.path.name} cannot be merged. Choose one.")
    return merged


def _non_empty_sublayers(file: Source) -> list[QgsVectorLayer]:
    dataset = ogr.Open(str(file.path))
    count = 0 if dataset is None else dataset.GetLayerCount()
    layers = [QgsVectorLayer(f"{file.path}|layerid={i}", file.path.stem) for i in range(count)]
    return [layer for layer in layers if any(layer.getFeatures())]


def _memory_layer_for(layers: list[QgsVectorLayer], name: str) -> QgsVectorLayer:
    """Return an empty layer with all these layers' fields, which takes all their geometries."""
    fields = QgsFields()
    for layer in layers:
        for field in layer.fields():
            fields.append(field)  # which skips a name that is already there
    wkb_types = {layer.wkbType() for layer in layers}
    wkb_type = wkb_types.pop() if len(wkb_types) == 1 else QgsWkbTypes.Type.Unknown
    return QgsMemoryProviderUtils.createMemoryLayer(name, fields, wkb_type, layers[0].crs())
