"""KML and KMZ. Each placemark is a zone. Its altitudes are for display, and set no limits."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from xml.parsers import expat

from ...errors import InputError
from ...geometry.crs import WGS84
from ...io.text import MAX_UNPACKED_BYTES, decode
from ...options import normalise_name
from ..zone import RawPoints, ShapeError, Shapes, Zone, Zones, unreadable_zone, vertices, zone_name
from .rows import broken_feature, zone_from_fields

_GEOMETRY_TAGS = ("Polygon", "LinearRing", "LineString", "Point", "Track", "Model")
_MAX_DEPTH = 200  # of nested elements, well within Python's limit on recursion
# The most characters of a file's own text that a message quotes.
_QUOTED_NAME = 60
_QUOTED_LINK = 200


@dataclass
class _Element:
    """An XML element. Its tag has no namespace prefix, and only one attribute is kept."""

    tag: str
    name_attribute: str = ""
    text_pieces: list[str] = field(default_factory=list)
    children: list[_Element] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.text_pieces).strip()

    def find_all(self, *tags: str) -> Iterator[_Element]:
        """Yield the descendants with one of these tags, without looking inside those."""
        for child in self.children:
            if child.tag in tags:
                yield child
            else:
                yield from child.find_all(*tags)

    def descendant_text(self, tag: str) -> str:
        """Return the text of the first descendant with a tag, or else this element's own."""
        return next(self.find_all(tag), self).text

    def child_text(self, tag: str) -> str:
        """Return the text of the first child with a tag, or else an empty string."""
        return next((child.text for child in self.children if child.tag == tag), "")


def read_kml(path: Path, folder: str | None, warnings: list[str]) -> Zones:
    """Read every placemark of a KML or KMZ file, or only those in the folders of one name."""
    placemarks = enumerate(_read_placemarks(path, folder, warnings), 1)
    zones = [_zone(path.name, *placemark, number) for number, placemark in placemarks]
    return Zones(path.name, zones, WGS84)


def read_kml_shapes(path: Path, folder: str | None, warnings: list[str]) -> list[Shapes]:
    """Read the same placemarks' shapes as they are drawn, with a closed line still a line."""
    shapes = []
    for number, (placemark, _) in enumerate(_read_placemarks(path, folder, warnings), 1):
        try:
            shapes.append(_shapes(placemark))
        except ShapeError as error:
            name = zone_name(placemark.child_text("name"), number)
            raise unreadable_zone(path.name, name, error) from error
    return shapes


def _read_placemarks(
    path: Path, folder: str | None, warnings: list[str]
) -> list[tuple[_Element, tuple[str, ...]]]:
    name = path.name
    documents = _documents(path)
    root = _Element("", children=[_parse(name, data, warnings) for data in documents.values()])
    _check_links(name, root, set(documents))
    overlay = next(root.find_all("GroundOverlay"), None)
    if overlay is not None:
        title = overlay.child_text("name")[:_QUOTED_NAME]
        warnings.append(f"{name} has a picture, {title!r}. No zone is read from it.")
    chosen = [root] if folder is None else list(_folders_named(normalise_name(folder), root))
    if not chosen:
        raise InputError(f"{name} has no folder {folder!r}. Leave out |layername to read them all.")
    return [placemark for part in chosen for placemark in _placemarks(part, ())]


def _documents(path: Path) -> dict[str, bytes]:
    """Return each KML document of a KMZ by its path in the archive, or a plain file's one."""
    if not zipfile.is_zipfile(path):
        return {"": path.read_bytes()}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if _is_kml(member.filename)]
        if not members or sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path.name} holds no KML, or too much to unpack. Unpack it yourself, and give "
                "the files inside."
            )
        return {member.filename: archive.read(member) for member in members}


def _is_kml(name: str) -> bool:
    """Return whether an archive's entry is a KML file, and not macOS's metadata for one."""
    return name.lower().endswith(".kml") and not PurePosixPath(name).name.startswith("._")


def _check_links(name: str, root: _Element, documents: set[str]) -> None:
    """Refuse a NetworkLink to anything but a document in the same archive."""
    for link in root.find_all("NetworkLink"):
        target = link.descendant_text("href")
        if PurePosixPath(target).as_posix() not in documents:
            title = link.child_text("name")[:_QUOTED_NAME]
            raise InputError(
                f"{name} only links to the zones {title!r}, at {target[:_QUOTED_LINK]}. "
                "Nothing is fetched: save those, and give that file instead."
            )


def _parse(name: str, data: bytes, warnings: list[str]) -> _Element:
    """Parse XML into a tree under an unnamed root. Entity declarations are refused."""
    root = _Element("")
    open_elements = [root]

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > _MAX_DEPTH:
            raise expat.ExpatError("it is nested too deeply")
        element = _Element(tag.rpartition(":")[2], attributes.get("name", ""))
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> None:
        raise expat.ExpatError("it declares entities, which may stand for other files")

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = start_element
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].text_pieces.append(text)
    parser.EntityDeclHandler = refuse_entity
    text = decode(name, data, _declared_code_page(data), warnings)
    try:
        parser.Parse(text.strip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{name} is incomplete, or is not valid KML: {error}. Save it again."
        ) from error
    return root


def _declared_code_page(data: bytes) -> str | None:
    """Return the encoding in an XML declaration, unless it is a UTF, which is detected."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    if declared is None or declared[1].lower().startswith(b"utf"):
        return None
    return declared[1].decode()


def _folders_named(name: str, element: _Element) -> Iterator[_Element]:
    for folder in element.find_all("Folder", "Document"):
        if normalise_name(folder.child_text("name")) == name:
            yield folder
        else:
            yield from _folders_named(name, folder)


def _placemarks(
    element: _Element, folders: tuple[str, ...]
) -> Iterator[tuple[_Element, tuple[str, ...]]]:
    """Yield each placemark within an element, with the names of the folders that hold it."""
    if element.tag == "Folder":
        folders = (*folders, " ".join(element.child_text("name").split()))
    for child in element.find_all("Placemark", "Folder"):
        if child.tag == "Placemark":
            yield child, folders
        else:
            yield from _placemarks(child, folders)


def _zone(file: str, placemark: _Element, folders: tuple[str, ...], number: int) -> Zone:
    """Make a zone of a placemark. Its extended data are its fields."""
    fields = {
        data.name_attribute: data.child_text("value") or data.text
        for data in placemark.find_all("Data", "SimpleData")
    }
    fields.update(
        {tag: text for tag in ("name", "description") if (text := placemark.child_text(tag))}
    )
    try:
        return zone_from_fields(fields, number, _shapes(placemark), folders)
    except ShapeError as error:
        return broken_feature(file, fields, number, error, _readable_vertices(placemark))


def _shapes(placemark: _Element) -> Shapes:
    shapes = Shapes()
    for geometry in placemark.find_all(*_GEOMETRY_TAGS):
        _add_geometry(shapes, geometry)
    if shapes.is_empty:
        raise ShapeError("has no geometry")
    return shapes


def _readable_vertices(placemark: _Element) -> RawPoints:
    """Return a broken placemark's vertices, or none unless they are all readable."""
    try:
        return vertices(_points(" ".join(part.text for part in placemark.find_all("coordinates"))))
    except ShapeError:
        return []


def _add_geometry(shapes: Shapes, geometry: _Element) -> None:
    if geometry.tag == "Polygon":
        exteriors = _rings(geometry, "outerBoundaryIs")
        holes = _rings(geometry, "innerBoundaryIs")
        # KML allows one exterior. Any more become polygons of their own.
        shapes.add_polygon([exteriors[0], *holes] if exteriors else [])
        for exterior in exteriors[1:]:
            shapes.add_polygon([exterior])
    elif geometry.tag == "LinearRing":
        shapes.add_polygon([_points(geometry.descendant_text("coordinates"))])
    elif geometry.tag == "Track":
        shapes.add_line([point.text.split() for point in geometry.find_all("coord")])
    else:
        shapes.add_line(_points(geometry.descendant_text("coordinates")))


def _rings(polygon: _Element, boundary_tag: str) -> list[RawPoints]:
    return [
        _points(ring.text)
        for boundary in polygon.find_all(boundary_tag)
        for ring in boundary.find_all("coordinates")
    ]


def _points(coordinates: str) -> RawPoints:
    """Split "lon,lat,altitude lon,lat,altitude ..." into points, whose values are still text."""
    points = [point.split(",") for point in re.sub(r"\s*,\s*", ",", coordinates).split()]
    if any(len(point) > 3 for point in points):  # as decimal commas would give
        raise ShapeError("has coordinates that cannot be read")
    return points
