"""Reading the features of a vector source as the core's points, tables and outlines."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingFeatureSource,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from uavgis.core.geometry.crs import Crs
from uavgis.core.io.coordinates import tags_in
from uavgis.core.io.grid_cells import as_grid_cells, points_or_cells
from uavgis.core.io.layers import Points, Table, check_size, lines_error
from uavgis.core.io.outlines import Polygons
from uavgis.core.options import Options
from uavgis.core.progress import Progress

from .compat import is_null
from .toolkit import from_geometry, parse_crs, parts_of

_GeometryType = QgsWkbTypes.GeometryType
#: The rows that are read between two looks at Cancel.
_ROWS_PER_TICK = 2000
#: A feature's values, in the order of its fields.
Attributes = list[object]


@dataclass(frozen=True)
class InputRows:
    """A layer's points for the core, with what is needed to write its rows out again."""

    points: Points
    fields: QgsFields
    #: For each row of the table. `points.row` indexes these.
    attributes: list[Attributes]
    #: For each point; None if the layer has coordinates or raster cells instead.
    geometries: list[QgsGeometry] | None = None
    wkb_type: QgsWkbTypes.Type = QgsWkbTypes.Type.Point


def read_rows(
    source: QgsProcessingFeatureSource,
    name: str,
    crs: Crs | None,
    options: Options,
    progress: Progress,
) -> InputRows:
    """Read a source as points, one for each output row, within `options.bbox` if that is set.

    The source is read only once, because a second pass might come in another order.
    """
    uses_coordinate_fields = (
        source.wkbType() == QgsWkbTypes.Type.NoGeometry or options.x_field is not None
    )
    request = QgsFeatureRequest()
    if options.bbox is None or uses_coordinate_fields:
        check_size(name, source.featureCount())
    else:
        request.setFilterRect(QgsRectangle(*options.bbox))
    attributes = []
    geometries = []
    for feature in _features(source, request, name, progress):
        attributes.append(feature.attributes())
        geometries.append(feature.geometry())

    fields = source.fields()
    if uses_coordinate_fields:
        rows = _rows_from_coordinate_fields(name, fields, attributes, crs, options)
    else:
        table = _table(name, fields, attributes, tags={})
        points, parts = _points_from_geometries(table, crs, geometries, progress.paused_at(1))
        points = as_grid_cells(points, options, parse_crs)
        wkb_type = source.wkbType()
        if QgsWkbTypes.geometryType(wkb_type) == _GeometryType.PointGeometry:
            wkb_type = QgsWkbTypes.singleType(wkb_type)  # each part of a MultiPoint gets a row
        rows = InputRows(points, fields, attributes, parts, wkb_type)
    return rows if options.bbox is None else _cropped(rows, options.bbox)


def read_shapes(
    source: QgsProcessingFeatureSource, name: str, progress: Progress
) -> tuple[Table, list[bytes | None] | None]:
    """Read a source as a table, and each row's geometry as WKB if the source has geometry."""
    features = list(_features(source, QgsFeatureRequest(), name, progress))
    fields = source.fields()
    attributes = [[_date_as_text(cell) for cell in feature.attributes()] for feature in features]
    table = Table(name, fields.names(), partial(_column, fields, attributes))
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        return table, None
    return table, [bytes(feature.geometry().asWkb()) or None for feature in features]


def _date_as_text(cell: object) -> object:
    """Return a date in ISO 8601, in which the core reads a zone's end, or else the cell itself."""
    return cell.toString(Qt.DateFormat.ISODate) if isinstance(cell, (QDate, QDateTime)) else cell


def _features(
    source: QgsProcessingFeatureSource, request: QgsFeatureRequest, name: str, progress: Progress
) -> Iterator[QgsFeature]:
    """Yield every feature. Invalid geometry is left for the core to repair."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    total = max(source.featureCount(), 1)
    for count, feature in enumerate(source.getFeatures(request, unchecked)):
        if count % _ROWS_PER_TICK == 0:
            check_size(name, count)
            progress.tick(count / total)
        yield feature


def _table(
    name: str, fields: QgsFields, attributes: list[Attributes], tags: dict[str, str]
) -> Table:
    last_texts = [cell for row in attributes[-1:] for cell in row if isinstance(cell, str)]
    return Table(name, fields.names(), partial(_column, fields, attributes), tags, last_texts)


def _column(fields: QgsFields, attributes: list[Attributes], name: str) -> np.ndarray:
    """Return a field's values: floats with NaN for null if it is numeric, or objects with None."""
    index = fields.names().index(name)
    values = np.empty(len(attributes), object)
    for row, cells in enumerate(attributes):
        if not is_null(cells[index]):
            values[row] = cells[index]
    return values.astype(float) if fields.at(index).isNumeric() else values


def _rows_from_coordinate_fields(
    name: str, fields: QgsFields, attributes: list[Attributes], crs: Crs | None, options: Options
) -> InputRows:
    """Locate a table's rows by their fields. A first row of HXL hashtags is not data."""
    first_row = attributes[0] if attributes else []
    tags = tags_in([None if is_null(cell) else cell for cell in first_row], fields.names())
    if tags:
        attributes = attributes[1:]
    table = _table(name, fields, attributes, tags)
    return InputRows(points_or_cells(table, crs, options, parse_crs), fields, attributes)


def _points_from_geometries(
    table: Table, crs: Crs | None, geometries: list[QgsGeometry], progress: Progress
) -> tuple[Points, list[QgsGeometry]]:
    """Return a point for each part of a MultiPoint and inside each polygon, with its geometry.

    A row with no geometry gets a point at NaN.
    """
    x_y_row: list[tuple[float, float, int]] = []
    point_geometries = []
    has_polygons = False
    for row, geometry in enumerate(geometries):
        if row % _ROWS_PER_TICK == 0:
            progress.tick()
        point = geometry.constGet()
        if type(point) is QgsPoint:  # the usual case, and far quicker than taking it apart
            x_y_row.append((point.x(), point.y(), row))
            point_geometries.append(geometry)
            continue
        parts = parts_of(geometry)
        part_types = [part.type() for part in parts]
        if _GeometryType.PolygonGeometry in part_types:
            has_polygons = True
            x_y_row.append((*_interior_point(geometry, parts), row))
            point_geometries.append(geometry)
        elif _GeometryType.LineGeometry in part_types:
            raise lines_error(table.name, row)
        elif parts:
            x_y_row += [(*_first_vertex(part), row) for part in parts]
            point_geometries += parts
        else:
            x_y_row.append((math.nan, math.nan, row))
            point_geometries.append(QgsGeometry())
    x, y, rows = np.array(x_y_row).reshape(-1, 3).T.copy()
    outlines = _outlines(point_geometries) if has_polygons else None
    return Points(table, x, y, crs, rows.astype(np.intp), outlines), point_geometries


def _first_vertex(geometry: QgsGeometry) -> tuple[float, float]:
    vertex = geometry.vertexAt(0)
    return vertex.x(), vertex.y()


def _interior_point(polygon: QgsGeometry, parts: list[QgsGeometry]) -> tuple[float, float]:
    """Return a point inside a polygon, or a corner of one that is too broken to have an inside."""
    point = polygon.pointOnSurface()
    return _first_vertex(parts[0] if point.isEmpty() else point)


def _outlines(geometries: list[QgsGeometry]) -> Polygons:
    """Return the geometries' bounding boxes, with a way to fetch the rings of any of them later."""
    boxes = (geometry.boundingBox() for geometry in geometries)
    bounds = [(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes]
    return Polygons(np.array(bounds).T, partial(_ring_vertices, geometries))


def _ring_vertices(
    geometries: list[QgsGeometry], selection: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices of the geometries at the indices in `selection`, once made valid.

    Returns
    -------
    vertices : (n,) complex array
        As x + iy, in the layer's CRS.
    ring_of_vertex : (n,) int array
        The rings are numbered through all the geometries.
    geometry_of_vertex : (n,) int array
        An index into `selection`.
    """
    rings: list[np.ndarray] = []
    geometry_of_ring: list[int] = []
    for position, index in enumerate(selection):
        geometry = geometries[index]
        valid = geometry if geometry.isGeosValid() else geometry.makeValid()
        for polygon in from_geometry(valid):
            rings += polygon
            geometry_of_ring += [position] * len(polygon)
    ring_of_vertex = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    x, y = np.vstack([np.zeros((0, 2)), *rings]).T  # the empty block allows for no rings
    return x + 1j * y, ring_of_vertex, np.array(geometry_of_ring, np.intp)[ring_of_vertex]


def _cropped(rows: InputRows, bbox: tuple[float, ...]) -> InputRows:
    points, is_kept = rows.points.cut_to(bbox)
    geometries = None if rows.geometries is None else list(compress(rows.geometries, is_kept))
    return replace(rows, points=points, geometries=geometries)
