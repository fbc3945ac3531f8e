"""Drawing a case at random: the arguments of `uavgis.place`, and the scene that they describe."""

from statistics import NormalDist

import geopandas
import numpy as np
import pyproj
import shapely
from rasterio import Affine

from .. import oracle
from ..helpers import write_raster
from .scene import DEM_CELL_M, DEM_ORIGIN_M, Cell, Scene, Zone, point

#: Near its origin, this CRS is in true metres.
CRS = "+proj=tmerc +lat_0=48 +lon_0=9 +k=1 +ellps=WGS84 +units=m"
SIDE_M = 3000
_GRID_M = 300
#: With land cover the west is a city and the east is farmland. Nobody lives in the strip between.
_BORDER_M, _STRIP_M = 1500, 300
_TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)


def layer_of(shapes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=CRS)


class Case:
    """The `users` and `options` of one run, and its `scene`. Rasters go in the given folder."""

    def __init__(self, seed, folder):
        self.random = np.random.default_rng(seed)
        self.folder = folder
        self.scene = Scene()
        self.options = {}
        self._terrain()
        self._radio()
        self._demand(("points", "polygons", "points", "raster", "points", "cells")[seed % 6])
        self._link_budget()
        self._take_off()
        self._airspace()
        self._network()
        self._existing_sites()
        self._search()

    def chance(self, probability):
        return self.random.random() < probability

    def choice(self, *values):
        return values[self.random.integers(len(values))]

    def maybe(self, probability, name, low, high, default=None):
        """Perhaps give an option a number in a range. Return that, or else the default."""
        if not self.chance(probability):
            return default
        self.options[name] = float(self.random.uniform(low, high))
        return self.options[name]

    def somewhere(self, count=None):
        x, y = self.random.uniform(0, SIDE_M, 2 if count is None else (2, count))
        return x + 1j * y

    def polygon(self, size_m):
        corners = self.somewhere() + size_m * (self.somewhere(5) / SIDE_M - 0.5 - 0.5j)
        return shapely.MultiPoint([point(corner) for corner in corners]).convex_hull

    def raster(self, name, south_first, west_and_south_m, cell_m):
        north_m = west_and_south_m + cell_m * len(south_first)
        corner = Affine(cell_m, 0, west_and_south_m, 0, -cell_m, north_m)
        return write_raster(self.folder / f"{name}.tif", south_first[::-1], corner, CRS)

    def _terrain(self):
        if not self.chance(0.4):
            return
        along = DEM_ORIGIN_M + DEM_CELL_M * np.arange(91)
        nodes = along + 1j * along[:, None]
        hills = zip(self.somewhere(6), self.random.uniform(30, 110, 6))
        dem = 200 + sum(top * np.exp(-(np.abs(nodes - at) ** 2) / 400**2) for at, top in hills)
        self.scene.dem = dem
        if self.chance(0.3):
            self.options["dem_unit"] = "ft"
            dem = dem / 0.3048
        self.options["dem"] = self.raster("dem", dem, DEM_ORIGIN_M - DEM_CELL_M / 2, DEM_CELL_M)

    def _radio(self):
        scene, options = self.scene, self.options
        model = self.choice("al-hourani", "hata", "hata", "log-distance", "free-space")
        mhz = 2000 if model == "al-hourani" else self.maybe(1, "frequency_mhz", 700, 1400)
        scene.wavelength_m = 299.792458 / mhz
        usual_m = 1.5 if model == "hata" or scene.dem is not None else 0.0
        scene.user_height_m = self.maybe(0.3, "user_height", 1, 3, usual_m)
        if model == "al-hourani":
            scene.path_loss_db = self._al_hourani()
        elif model == "hata":
            scene.path_loss_db = self._hata(mhz)
        elif model == "free-space":
            options["model"] = model
            scene.path_loss_db = lambda _, r, h: oracle.free_space(r, h - scene.user_height_m, mhz)
        else:
            options["log_distance"] = (125, 2.6)
            scene.path_loss_db = lambda _, r, h: (
                125 + 26 * np.log10(np.hypot(r, h - scene.user_height_m) / 1000)
            )

    def _al_hourani(self):
        name = self.choice("suburban", "urban", "dense-urban")
        if self.chance(0.5):
            self.options["los_params"] = oracle.PRESETS[name]
        else:
            self.options["environment"] = name
        return lambda _, r, h: (
            150 - oracle.snr(r, h - self.scene.user_height_m, oracle.PRESETS[name])
        )

    def _hata(self, mhz):
        if self.chance(0.5):
            services = {"text": {"snr_db": -6}, "voice": {"snr_db": 2}}
            radio = {"model": "hata", "frequency_mhz": 900, "tx_power_dbm": 30}
            self.options["radio"] = {**radio, "services": services}
        else:
            self.options["model"] = "hata"
        west = east = self.options["environment"] = self.choice("urban", "suburban", "rural")
        if self.chance(0.6):
            west, east = "urban", "rural"
            codes = np.where(np.arange(-2975, 6000, 50) < _BORDER_M, 50, 40).astype("uint8")
            self.options["land_cover"] = self.raster("cover", np.tile(codes, (180, 1)), -3000, 50)
            self.options["land_cover_classes"] = "worldcover"
        user_m = self.scene.user_height_m

        def path_loss_db(at, r, h):
            link = np.maximum(r, 1) / 1000, np.clip(h, 30, 200), mhz
            by_side_db = oracle.hata(*link, west, user_m), oracle.hata(*link, east, user_m)
            hata_db = np.where(at.real < _BORDER_M, *by_side_db)
            return np.maximum(hata_db, oracle.free_space(r, h - user_m, mhz))

        return path_loss_db

    def _demand(self, kind):
        options = self.options
        shapes = self._shapes(kind)
        if "land_cover" in options:
            strip = shapely.box(_BORDER_M - _STRIP_M + 1, -9000, _BORDER_M + _STRIP_M - 1, 9000)
            shapes = shapes[~shapely.intersects(shapes, strip)]
        people = self.random.integers(1, 30, len(shapes)).astype(float)
        if kind == "points" and self.chance(0.3):
            people[:] = 1
        elif kind != "raster":
            options["weight_field"] = "people"
        fields = self._requirements(len(shapes), has_fields=kind != "raster")
        self._spread(shapes, people)

        if kind == "raster":
            grid = np.zeros((SIDE_M // _GRID_M,) * 2)
            column, row = shapely.get_coordinates(shapely.centroid(shapes)).T // _GRID_M
            grid[row.astype(int), column.astype(int)] = people
            self.users = self.raster("people", grid, 0, _GRID_M)
            return
        if kind == "cells":
            options["cell_size"] = _GRID_M
            shapes = shapely.centroid(shapes)
        self.users = layer_of(shapes, people=people, **fields)

    def _shapes(self, kind):
        if kind == "points":
            crowds = self.random.choice(self.somewhere(7), 50)
            at = crowds + [220, 220j] @ self.random.normal(size=(2, 50))
            return shapely.points(at.real, at.imag)
        if kind == "polygons":  # they may overlap, and one is there twice
            shapes = [self.polygon(700) for _ in range(14)]
            return np.array([*shapes, shapes[0]])
        chosen = np.sort(self.random.choice(100, 20, replace=False))
        row, column = np.divmod(chosen, 10)  # in a raster's order, from the north
        x, y = _GRID_M * column, SIDE_M - _GRID_M * (row + 1)
        return shapely.box(x, y, x + _GRID_M, y + _GRID_M)

    def _spread(self, shapes, people):
        """Stand a lattice of points in for each area: a coarse one over hills, which are slow."""
        scene = self.scene
        scene.has_areas = shapes[0].area > 0
        points = shapely.get_coordinates(shapes)[:, None] @ [1, 1j]
        if scene.has_areas:
            count = 1500 if scene.dem is None else 34
            points = [_lattice_in(shape, count) for shape in shapes]
        sizes = np.array([len(of_row) for of_row in points])
        scene.at = np.concatenate(points)
        scene.row = np.repeat(np.arange(len(shapes)), sizes)
        scene.weight = (people / sizes)[scene.row]

    def _requirements(self, count, has_fields):
        """Draw each row's required SNR and extra loss, and return the fields that give them."""
        scene, options = self.scene, self.options
        scene.extra_loss_db = np.zeros(count)
        scene.required_db = np.full(count, 2.0)
        if "radio" in options:
            options["service"] = "voice"
        else:
            options["default_qos"] = 2
        fields = {}
        if has_fields and self.chance(0.6):
            options["qos_field"] = "need"
            scene.required_db = fields["need"] = self.random.choice([-2.0, 2.0], count)
            if self.chance(0.4):
                options["qos"] = {"low": -2, "high": 2}
                fields["need"] = np.where(scene.required_db < 0, "low", "high")
        elif "radio" not in options and self.chance(0.4):
            options.update(qos_unit="mbps", bandwidth_mhz=5, default_qos=5 * np.log2(1 + 10**0.2))
        if has_fields and self.chance(0.3):
            options["loss_field"] = "wall"
            scene.extra_loss_db = fields["wall"] = self.random.choice([0.0, 3.0], count)
        return fields

    def _link_budget(self):
        """Draw the budget, and last the power that gives a radius of several hundred metres."""
        scene, options = self.scene, self.options
        if "bandwidth_mhz" in options or self.chance(0.3):
            hz = 1e6 * options.setdefault("bandwidth_mhz", 10)
            noise_dbm = -174 + 10 * np.log10(hz) + self.maybe(0.5, "noise_figure_db", 3, 9, 7)
        else:
            noise_dbm = self.maybe(0.5 + ("radio" in options), "noise_dbm", -110, -95, -120)
        reliability = self.maybe(0.3, "reliability", 55, 75, 50)
        deviation_db = self.maybe(0.2, "shadowing_db", 2, 6, 8)
        scene.required_db = scene.required_db + deviation_db * NormalDist().inv_cdf(
            reliability / 100
        )
        scene.uplink_db = self.choice(0, 0, 4)

        reach_m = self.random.uniform(350, 700) if "land_cover" not in options else 300
        edge_db = float(scene.path_loss_db(np.array(0j), reach_m, 100.0))
        scene.budget_db = edge_db + scene.required_db.max() + scene.uplink_db
        gain_db = self.maybe(0.3, "gain_db", -3, 6, 0)
        options["tx_power_dbm"] = scene.budget_db + noise_dbm - gain_db
        if scene.uplink_db:
            options["user_tx_power_dbm"] = options["tx_power_dbm"] - scene.uplink_db

    def _take_off(self):
        scene, options = self.scene, self.options
        kind = self.choice(None, None, "base", "base", "sites")
        if kind == "base":
            at = self.somewhere()
            scene.launch = point(at)
            options["base"] = _TO_DEGREES.transform(at.real, at.imag)
            scene.max_range_m = self.maybe(0.5, "max_range", 700, 2000, np.inf)
        elif kind == "sites":
            first, start = self.somewhere(2)
            sites = [point(first), shapely.LineString([point(start), point(start + 300 + 100j)])]
            scene.launch = shapely.GeometryCollection(sites)
            options["launch_from"] = layer_of(sites)
            scene.max_range_m = self.maybe(1, "max_range", 250, 900)
        if kind is not None:
            scene.speed = self.maybe(0.5, "speed", 5, 15, 10)
            scene.endurance_s = 60 * self.maybe(0.4, "endurance", 8, 14, np.inf)

    def _airspace(self):
        scene, options = self.scene, self.options
        scene.min_height_m = self.maybe(0.4, "min_height", 15, 50, 10)
        scene.max_height_m = self.maybe(0.85, "max_height", 70, 200, np.inf)
        scene.clearance_m = self.maybe(0.4, "clearance", 20, 140, 0)
        scene.separation_m = self.maybe(0.4, "separation", 200, 1500, 30)
        if self.chance(0.5):
            self._zones()
        if self.chance(0.3):
            scene.ceilings = [(self.polygon(2500), self.choice(55, 65)) for _ in range(2)]
            shapes, tops_m = zip(*scene.ceilings)
            options["ceilings"] = layer_of(shapes, ceiling_m=tops_m)
        if self.chance(0.3):
            scene.allowed = self.polygon(3000)
            if scene.launch is not None:
                scene.allowed = scene.allowed.union(scene.launch.buffer(200, 2)).convex_hull
            options["allowed_area"] = layer_of([scene.allowed])

    def _zones(self):
        """Draw zones of the whole height, to pass over and to pass under, clear of any take-off."""
        scene = self.scene
        bands = [(0, 5000), (0, 5000), (0, 60), (60, 5000)]
        zones = [Zone(self.polygon(1600), *band) for band in bands]
        if scene.launch is not None:
            zones = [zone for zone in zones if zone.shape.distance(scene.launch) > 150]
        scene.zones = list(zones)
        names = [f"Zone {number}" for number in range(len(zones))]
        if not zones or self.chance(0.3):
            zones.append(Zone(shapely.box(0, 0, SIDE_M, SIDE_M), 0, 5000))
            names.append("Permitted")
            self.options["ignore_zone"] = ["Permitted"]
        shapes, floors_m, tops_m = zip(*zones)
        self.options["no_fly"] = layer_of(shapes, name=names, floor_m=floors_m, top_m=tops_m)

    def _network(self):
        scene, options = self.scene, self.options
        total = scene.weight.sum()
        scene.capacity = self.maybe(0.3, "capacity", 0.08 * total, 0.25 * total, np.inf)
        if self.chance(0.3):
            scene.channels = options["channels"] = self.choice(1, 2)
        if self.chance(0.25):
            scene.gateways = [Cell(at, 30) for at in self.somewhere(self.choice(1, 2))]
            shapes = [point(gateway.at) for gateway in scene.gateways]
            options["gateway"] = layer_of(shapes, height_m=[30] * len(shapes))
            scene.backhaul_range_m = self.maybe(1, "backhaul_range", 500, 1300)

    def _existing_sites(self):
        scene = self.scene
        if not self.chance(0.35):
            return
        sites = self.random.choice(scene.at, 2) + 40 + 30j
        height_m = self.maybe(0.75, "existing_height", 30, 60)
        fields = {} if height_m else {"height_m": [45, 45]}
        channel = self.choice(0, 1) if scene.channels else 0
        if channel:
            fields["channel"] = [channel] * 2
        capacity = scene.capacity / self.choice(1, 2)
        if capacity < scene.capacity:
            fields["capacity"] = [capacity] * 2
        scene.masts = [Cell(at, height_m or 45, channel, capacity) for at in sites]
        self.options["existing"] = layer_of(map(point, sites), **fields)

    def _search(self):
        options = self.options
        options["method"] = self.choice(*["exact"] * 8, "es", "mwa", "lq")
        if options["method"] == "es":
            options["es_steps"] = 3
        options["uavs"] = self.choice(1, 2, 3, 4)
        if self.maybe(0.3, "target_coverage", 20, 90):
            options["uavs"] = 5
        options["gap"] = 0.1 if self.scene.has_areas else self.choice(0, 0.05)
        options["time_limit"] = 1  # every check must hold, however far the search gets


def _lattice_in(shape, count):
    """Return about so many points spread evenly over a polygon: a Fibonacci lattice."""
    west, south, east, north = shape.bounds
    count = round(count * shape.envelope.area / shape.area)
    steps = np.arange(count) + 0.5
    x = west + (east - west) * steps / count
    y = south + (north - south) * (steps * (5**0.5 - 1) / 2 % 1)
    return (x + 1j * y)[shapely.contains_xy(shape, x, y)]
