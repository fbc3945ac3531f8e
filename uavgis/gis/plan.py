"""The plan that the Python API returns."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from ..core.options.stored import SETTINGS_KEY
from ..core.options.wording import Wording
from ..core.progress import Progress
from ..core.results.output_tables import LINKS, ROUTES
from ..core.results.result import Result
from ..core.results.signal_map import signal_map
from ..core.results.text import describe
from ..export import extras, styles
from ..export.files import write_files
from ..export.map import MAP_INCHES, draw_map
from ..export.report import summary_html
from .argument_types import FilePath
from .layers import coverage_layer, optional_layers, positions_layer, users_layer
from .rasters import geotiff
from .reporting import errors_naming_keywords, log_warnings
from .writers import write_layers

if TYPE_CHECKING:
    import pandas
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes


class Plan:
    """Where to fly and who is covered. `place` and `evaluate` make one.

    Printing a plan gives the command line's summary, and a notebook shows it as tables. Its layers
    are in the CRS of the users. Editing one of them does not change what `to_file` writes.

    Attributes
    ----------
    summary : dict
        The figures, assumptions and warnings.
    uavs, coverage, users : GeoDataFrame
        The positions, the covered areas, and the users with their coverage.
    routes, links : GeoDataFrame or None
        The flight routes and the backhaul links, where the plan has them.

    Examples
    --------
    >>> import uavgis
    >>> plan = uavgis.place("sample_data/users.gpkg", max_height=120)
    >>> int(plan.users["covered"].sum()) == plan.summary["n_covered"]
    True
    """

    def __init__(
        self,
        result: Result,
        attributes: dict[str, pa.Array],
        geometry: pa.Array,
        index: pandas.Index | None,
        wording: Wording,
    ) -> None:
        """Join a result with the users' own attributes, WKB and row labels. For internal use."""
        self._result = result
        self._index = index
        self._wording = wording
        self._users = users_layer(result, attributes, geometry)

    @property
    def summary(self) -> dict[str, Any]:
        """The figures, assumptions and warnings: the object that the command prints as JSON."""
        return cast("dict[str, Any]", self._result.summary)

    @cached_property
    def uavs(self) -> GeoDataFrame:
        """The layer `uav_positions`: a point for each UAV and each existing site.

        It remembers the plan's settings. Edit its `geometry` or `height_m`, and give it to
        `evaluate` as `positions`, to see what a change would cost.
        """
        frame = positions_layer(self._result).to_frame()
        frame.attrs[SETTINGS_KEY] = self._result.stored.text()
        return frame

    @cached_property
    def coverage(self) -> GeoDataFrame:
        """The layer `uav_coverage`: the ground on which each required SNR is met."""
        return coverage_layer(self._result).to_frame()

    @cached_property
    def users(self) -> GeoDataFrame:
        """The layer `uav_users`: the input's rows and fields, with each user's coverage.

        If the users came from a data frame, it has that frame's index.
        """
        frame = self._users.to_frame()
        return frame if self._index is None else frame.set_axis(self._index)

    @cached_property
    def routes(self) -> GeoDataFrame | None:
        """The layer `uav_routes` of flight routes, given a mission, a speed or an endurance."""
        return self._optional_layer(ROUTES)

    @cached_property
    def links(self) -> GeoDataFrame | None:
        """The layer `uav_links` of backhaul links, if the plan has gateways."""
        return self._optional_layer(LINKS)

    @errors_naming_keywords()
    def to_file(self, path: FilePath, *, overwrite: bool = False) -> list[Path]:
        """Write the layers, a report, a map, a signal map or missions.

        Parameters
        ----------
        path : str or Path
            Its extension says what to write:

            - .gpkg: the layers, with their styles and the plan's settings
            - .geojson, .shp, .fgb, .csv: a file for each layer
            - .html: the report
            - .png, .svg, .pdf: the map
            - .tif: the signal map
            - .plan, .waypoints, .kml: the missions, the first two with autopilot parameters
        overwrite : bool, default False
            Replace an earlier result.

        Returns
        -------
        list of Path
            The files that were written.

        Raises
        ------
        InputError
            If the extension is unknown, or the plan lacks what that output needs.
        OutputError
            If a file cannot be written, or holds an earlier result and `overwrite` is false.
        """
        return list(self._write(Path(path).expanduser(), overwrite, Progress()))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the plan's map.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=MAP_INCHES, layout="constrained")
        draw_map(ax, self._result, Progress())
        return ax

    def __repr__(self) -> str:
        return describe(self._result)

    def _repr_html_(self) -> str:
        return summary_html(self._result)

    def _write(self, path: Path, overwrite: bool, progress: Progress) -> Iterator[Path]:
        """Write one output, and yield its files.

        If only some UAVs' missions can be flown, those are written and yielded first. The refusal
        of the others is raised afterwards.
        """
        warnings: list[str] = []
        refusal = None
        option = extras.option_for(path)
        if option is None:
            files = self._write_layers(path, overwrite, warnings)
        elif option == "snr_raster":
            raster = geotiff(signal_map(self._result, progress), self._result.scenario.crs)
            files = write_files({path: raster}, overwrite)
        else:
            contents, refusal = extras.render(self._result, path, progress, warnings)
            files = write_files(contents, overwrite)
        self._add_warnings(warnings)
        yield from files
        if refusal is not None:
            raise refusal

    def _write_layers(self, path: Path, overwrite: bool, warnings: list[str]) -> list[Path]:
        result = self._result
        qml = styles.layer_styles(result)
        layers = [positions_layer(result), coverage_layer(result), self._users]
        layers += optional_layers(result)
        return write_layers(path, layers, qml, result.stored, overwrite, warnings)

    def _add_warnings(self, warnings: list[str]) -> None:
        """Log the warnings that the summary does not have yet, and add them to it."""
        known = self.summary["warnings"]
        worded = dict.fromkeys(map(self._wording, warnings))
        new = [warning for warning in worded if warning not in known]
        log_warnings(new)
        known.extend(new)

    def _optional_layer(self, name: str) -> GeoDataFrame | None:
        for layer in optional_layers(self._result):
            if layer.name == name:
                return layer.to_frame()
        return None
