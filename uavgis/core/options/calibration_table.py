"""The options of `calibrate`: its own, and those that it shares with `place`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from ..messages import message, option_name
from .names import normalise_name
from .parse import check_names, parse_options
from .spec import FilePath, as_list, option, specs_of
from .table import DEFAULT_USER_HEIGHT_M, SPECS, Options, options_in
from .values import parse_value

#: For each field, the values of which a row must have one.
Conditions = Mapping[str, Sequence[str]]

_SHARED = (
    *options_in("Input"),
    "radio",
    "environment",
    "frequency_mhz",
    "tx_power_dbm",
    "gain_db",
    "noise_dbm",
    "bandwidth_mhz",
    "noise_figure_db",
    *options_in("Terrain"),
)
#: The help of the shared options that play another part in a calibration.
_SHARED_HELP = {
    "radio": "The radio that was measured: a built-in one such as lte-700, or a .json file. The "
    "new radio file keeps all of it but the path loss model and the shadowing.",
    "environment": "How built-up the area is, for the models that the fit is compared with.",
    "tx_power_dbm": "The whole carrier's transmit power during the test. An error in it shifts the "
    "fitted loss.",
    "bandwidth_mhz": "The channel bandwidth. It sets the number of subcarriers for an RSRP, and "
    "with the noise figure the noise power for an SNR.",
    "dem": "A digital elevation model: a raster, or a folder of tiles. Diffraction over the "
    "terrain is taken out before the fit, since a plan adds it again.",
    "land_cover": "A raster, or a folder of tiles, that gives each row its own area type, for the "
    "models that the fit is compared with.",
    "user_height": "The moving antenna's height above the ground, if there is no height field: "
    f"{DEFAULT_USER_HEIGHT_M:g} unless given.",
}


# fmt: off
@dataclass(frozen=True)
class FitOptions:
    """The validated settings of one calibration. Make them with `parse_fit_options`."""

    shared: Options
    # The first two are required, so their defaults are never used.
    at: tuple[float, ...] = option(
        (), "Measurements", "numbers", "Fixed antenna",
        "The position of the fixed antenna, and its height above the ground in metres. Either "
        "antenna may be the UAV's. Required.", parts=("LON", "LAT", "HEIGHT"))
    signal_field: str = option(
        "", "Measurements", "field", "Received power field",
        "The field with the received power in dBm, the RSRP or the SNR. Required.")
    signal_kind: str | None = option(
        None, "Measurements", "choice", "Kind of signal",
        "What that field holds: the whole carrier's power, LTE's or 5G's power per subcarrier, or "
        "the SNR. It is needed where the field's name leaves a doubt.",
        parts=("dbm", "rsrp", "snr"))
    where: tuple[str, ...] = option(
        (), "Measurements", "text", "Only rows where",
        "Use only the rows with this value in this field, such as pci=7. Put semicolons between "
        "several. Values of one field are alternatives.", parts=("FIELD=VALUE",),
        repeats=True)
    height_field: str | None = option(
        None, "Measurements", "field", "Height field",
        "The field with the moving antenna's height above the ground, in metres. Without it, that "
        "antenna is at the user antenna height.")
    altitude_field: str | None = option(
        None, "Measurements", "field", "Altitude field",
        "Instead of a height field, the field with the moving antenna's altitude above the sea or "
        "the ellipsoid, in metres.")
    ground_altitude: float | None = option(
        None, "Measurements", "number", "Ground altitude",
        "What the altitude field would read on the ground at the fixed antenna. A flight needs it "
        "if there is no DEM, or if the DEM has another datum.", unit="m", limits=(-600, 9000))
    group_field: str | None = option(
        None, "Measurements", "field", "Flight field",
        "The field that names each row's flight or walk, so that cross-validation holds out whole "
        "ones. Without it, spatial blocks are held out.")
    plot: FilePath | None = option(
        None, "More output", "output", "Chart",
        "Write a chart of measured against predicted path loss.", parts=(".png", ".svg", ".pdf"))

    @property
    def conditions(self) -> Conditions:
        """`where`, by field."""
        by_field: dict[str, list[str]] = {}
        for text in self.where:
            name, _, value = text.partition("=")
            by_field.setdefault(normalise_name(name), []).append(value.strip())
        return by_field
# fmt: on


_OWN_SPECS = specs_of(FitOptions)
#: Every option of `calibrate`, in the order in which the front ends list them.
FIT_SPECS = {
    **{name: spec for name, spec in _OWN_SPECS.items() if spec.kind != "output"},
    **{
        name: replace(SPECS[name], help=_SHARED_HELP.get(name, SPECS[name].help))
        for name in _SHARED
    },
    "plot": _OWN_SPECS["plot"],
}


def parse_fit_options(values: Mapping[str, object]) -> FitOptions:
    """Validate the options of `calibrate`, as `parse_options` does those of `place`."""
    check_names(values, FIT_SPECS)
    if values.get("at") is None:
        raise InputError(
            message("A calibration needs the fixed antenna's position. Give {--at} LON,LAT,HEIGHT.")
        )
    if values.get("signal_field") is None:
        raise InputError(
            message("A calibration needs the received power, RSRP or SNR. Give {--signal-field}.")
        )
    own = {
        name: parse_value(option_name(name), values[name], spec)
        for name, spec in _OWN_SPECS.items()
        if values.get(name) is not None and name != "where"
    }
    own["where"] = _parse_where(values.get("where"))
    if "altitude_field" in own and "height_field" in own:
        raise InputError(message("Give {--height-field} or {--altitude-field}, not both."))
    if "ground_altitude" in own and "altitude_field" not in own:
        raise InputError(message("{--ground-altitude} needs {--altitude-field}."))
    shared = {name: values.get(name) for name in _SHARED}
    # The model is what is to be found. Free space stands in, since it conflicts with no option.
    return FitOptions(parse_options({**shared, "model": "free-space"}), **own)


def _parse_where(value: object) -> tuple[str, ...]:
    """Return FIELD=VALUE texts, from such texts or from a mapping of fields to values.

    >>> _parse_where(["pci=7; pci=8", "ssid=a;b"]), _parse_where({"pci": [7, 8]})
    (('pci=7', 'pci=8', 'ssid=a;b'), ('pci=7', 'pci=8'))
    """
    if isinstance(value, Mapping):
        return tuple(f"{name}={item}" for name, items in value.items() for item in as_list(items))
    # A semicolon parts conditions only where another follows, since a value may hold one.
    split = (re.split(r";(?=[^;]*=)", str(item).strip("; ")) for item in as_list(value))
    texts = tuple(text.strip() for parts in split for text in parts)
    for text in texts:
        if not re.match(r"[^=]*[^=!<>]=(?!=)", text):
            raise InputError(
                message("{--where} takes FIELD=VALUE, such as pci=7; got {text!r}.", text=text)
            )
    return texts
