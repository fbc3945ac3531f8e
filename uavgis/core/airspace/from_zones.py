"""Build a run's `Zoning` from its zone files: check the zones, project them and unite them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timezone

import numpy as np

from ..errors import InputError, NoPositionError
from ..geometry.shapes import Polygon
from ..messages import counted, joined, listing, message
from .allowed_areas import unite_allowed
from .closed_sky import zones_over_outline
from .formats.lines import WIDENED
from .permits import Permits, typed
from .projection import Projector
from .vertical_limits import Assumptions, Closure, LevelConverter
from .violations import CEILING, NO_FLY
from .volumes import EVERYWHERE, Volume, Zoning
from .zone import Zone, Zones, unreadable_zone
from .zone_kinds import ENDED, IGNORED, has_ended, why_harmless
from .zone_register import (
    ALLOWED_FILE,
    CEILINGS_FILE,
    NO_FLY_FILE,
    Closing,
    FiledZone,
    LeftOut,
    ZoneRegister,
)

_ROLES = (NO_FLY_FILE, CEILINGS_FILE, ALLOWED_FILE)


def read_zoning(
    files_by_option: Mapping[str, Sequence[Zones]],
    projector: Projector,
    datum: str | None,
    clearance_m: float,
    warnings: list[str],
    ignore: Sequence[str] = (),
    now: datetime | None = None,
) -> tuple[Zoning, ZoneRegister]:
    """Bring the zones within the projector's window into the local frame, as closed volumes.

    Parameters
    ----------
    files_by_option
        The files of each of `no_fly`, `ceilings` and `allowed_area`.
    datum
        What the DEM's altitudes are measured from: `SEA` or `ELLIPSOID`. None without a DEM.
    clearance_m
        Floors are lowered and tops raised by this much. `Airspace` keeps it from the sides.
    ignore
        The classes, types and names of the zones to leave out.
    now
        A zone that ended before this is left out. By default it is the clock's time.

    Raises
    ------
    InputError
        If a file cannot be used, or if nothing is left of the allowed area.
    """
    register = ZoneRegister(projector, now or datetime.now(timezone.utc), datum, clearance_m)
    filed = _filed(files_by_option)
    permits = Permits(ignore, filed)
    builder = _ZoningBuilder(register, permits, warnings)
    for role in _ROLES:
        builder.add_files(files_by_option[role], role, filed)
    allowed = builder.unite_allowed() if files_by_option[ALLOWED_FILE] else None
    warnings += builder.assumptions.warnings()
    warnings += permits.warnings([closing.filed for closing in register.closing])

    toolkit = projector.frame.toolkit
    volumes = [
        Volume(toolkit.dissolve(polygons), *closure)
        for closure, polygons in builder.closed.items()
        if polygons
    ]
    zoning = Zoning(volumes, allowed, toolkit)
    if allowed is not None:
        walls = [volume for volume in volumes if volume.spans_all_heights]
        if zoning.region(walls).area is None:
            reason = _all_closed(allowed, register) if allowed else _none_allowed(filed, register)
            raise NoPositionError(reason, warnings)
    return zoning, register


def _filed(files_by_option: Mapping[str, Sequence[Zones]]) -> list[FiledZone]:
    """Return every zone that encloses something, with its file."""
    filed = []
    times_seen: Counter[str] = Counter()
    for role in _ROLES:
        for file in files_by_option[role]:
            times_seen[file.name] += 1
            times = times_seen[file.name]
            name = file.name if times == 1 else f"{file.name} ({times})"
            filed += [FiledZone(z, file, role, name) for z in file.zones if z.shapes.has_area]
    return filed


class _ZoningBuilder:
    """The closed polygons of the files added so far, in the local frame."""

    def __init__(self, register: ZoneRegister, permits: Permits, warnings: list[str]) -> None:
        self.closed: dict[Closure, list[Polygon]] = {}
        self.register = register
        self.assumptions = Assumptions()
        self._levels = LevelConverter(register.datum, register.clearance_m, self.assumptions)
        self._projector = register.projector
        self._permits = permits
        self._warnings = warnings

    def add_files(self, files: Sequence[Zones], role: str, filed: Sequence[FiledZone]) -> None:
        """Add all the files of one option, and warn if they restrict nothing near the users."""
        near_before = self.register.near
        for file in files:
            own = [one for one in filed if one.file is file and one.role == role]
            self._add_file(file, self._in_window(file, role, own))
        if files and role != ALLOWED_FILE and self.register.near == near_before:
            self._warnings.append(
                f"No zone of {listing(file.name for file in files)} is near the users. "
                "If one should be, check its CRS."
            )

    def unite_allowed(self) -> list[Polygon]:
        """Return the outline of the allowed areas, and close the levels at which none holds."""
        outline, closed = unite_allowed(self.register.allowing, self._projector, self._levels)
        for closure, polygons in closed:
            self.closed.setdefault(closure, []).extend(polygons)
        return outline

    def _add_file(self, file: Zones, zones: Sequence[FiledZone]) -> None:
        """Sort out a file's zones, and project those that hold in one group for each closure."""
        by_closure: dict[Closure, list[Zone]] = {}
        for filed in zones:
            reason = self._why_left_out(filed)
            if reason is not None:
                self.register.left_out.append(LeftOut(filed, reason))
                continue
            if filed.role != ALLOWED_FILE:
                self._note_closing(filed.zone)
            elif self._allows(filed.zone):
                self.register.allowing.append(filed)
            closure = self._closure(filed.zone, filed.role)
            if closure is not None:
                handle, namesakes = self._permits.handle(filed), self._permits.namesakes(filed)
                self.register.closing.append(Closing(filed, closure, handle, namesakes))
                by_closure.setdefault(closure, []).append(filed.zone)
        for closure, group in by_closure.items():
            polygons = self._projector.to_local(file, group, outward=True)
            self.closed.setdefault(closure, []).extend(polygons)

    def _why_left_out(self, filed: FiledZone) -> str | None:
        if has_ended(filed.zone, self.register.now):
            return ENDED
        harmless = why_harmless(filed.zone) if filed.role == NO_FLY_FILE else None
        return harmless or (IGNORED if self._permits.covers(filed) else None)

    def _in_window(self, file: Zones, role: str, filed: Sequence[FiledZone]) -> list[FiledZone]:
        """Check and count a file's zones, and return those within the projector's window."""
        zones = [one.zone for one in filed]
        self._skip_points_and_lines(file, has_polygons=bool(zones))
        if role == CEILINGS_FILE:
            _check_ceilings(file.name, zones)
        selection = self._projector.select(file, zones)
        self.register.read += len({zone.name for zone in zones})
        self.register.near += len({zone.name for zone in selection.near_users})
        for zone in selection.in_window:
            if zone.ceiling_fault and role != NO_FLY_FILE:
                raise unreadable_zone(file.name, zone.name, zone.ceiling_fault)
        in_window = set(map(id, selection.in_window))
        return [one for one in filed if id(one.zone) in in_window]

    def _skip_points_and_lines(self, file: Zones, has_polygons: bool) -> None:
        """Count the shapes that enclose nothing, and refuse a file that has no others."""
        kinds = Counter(
            "pin" if len(line) == 1 else "line" for zone in file.zones for line in zone.shapes.lines
        )
        if not kinds:
            return
        if not has_polygons:
            raise InputError(
                f"{file.name} has only points or lines, which enclose nothing. Buffer them into "
                "polygons, give a point a field radius_m, or take them out."
            )
        skipped = " and ".join(counted(number, kind) for kind, number in kinds.items())
        self._warnings.append(f"Skipped {skipped} in {file.name}: they enclose nothing.")
        self.register.passed_over += sum(kinds.values())

    def _note_closing(self, zone: Zone) -> None:
        if WIDENED in zone.notes:
            self.assumptions.add(zone, WIDENED)
        if zone.is_conditional:
            assumption = (
                "A restriction that holds only at some times, or on conditions, was taken to hold "
                "always"
            )
            self.assumptions.add(zone, assumption)

    def _allows(self, zone: Zone) -> bool:
        """Return whether an allowed area counts, and note why if it does not."""
        if not zone.shapes.polygons:
            assumption = (
                "A buffer, a distance to keep, or a line that does not close allows no flight (to "
                "fly there, draw a polygon)"
            )
        elif zone.sure_period and zone.sure_period[0] <= self.register.now < zone.sure_period[1]:
            end = f"{zone.sure_period[1]:%Y-%m-%d %H:%M} UTC"
            self.assumptions.add(zone, f"An allowed area was counted, but may end at {end}")
            return True
        elif zone.is_conditional:
            assumption = (
                "An area that is open only at some times, or on conditions, does not count as "
                "allowed"
            )
        else:
            return True
        self.assumptions.add(zone, assumption)
        return False

    def _closure(self, zone: Zone, role: str) -> Closure | None:
        """Return the levels from a no-fly zone's floor to its top, or above any other's ceiling."""
        if role == NO_FLY_FILE:
            if zone.ceiling_m:
                assumption = message(
                    "A ceiling in a file of no-fly zones was not used: all is closed from the "
                    "floor up to any top (to fly below a ceiling, give the file as {--ceilings})"
                )
                self.assumptions.add(zone, assumption)
            return self._levels.closure(zone, zone.floor, zone.top, NO_FLY)
        if zone.ceiling_m is None:
            return None
        # A ceiling of 0 closes the ground itself.
        return Closure((zone.ceiling_m or -math.inf, math.inf), EVERYWHERE, CEILING)


def _check_ceilings(file_name: str, zones: Sequence[Zone]) -> None:
    """Refuse a file of ceilings in which some zone has none."""
    missing = [zone.name for zone in zones if zone.ceiling_m is None]
    if missing:
        raise InputError(
            message(
                "{file} has no ceiling_m, or CEILING in feet, for zone {names}. Fill that in; "
                "or, for zones to keep out of, give the file as {--no-fly}.",
                file=file_name,
                names=listing(missing, 3),
            )
        )


def _all_closed(allowed: Sequence[Polygon], register: ZoneRegister) -> str:
    """Say that the allowed area is closed at every height, and by which zones."""
    opening = message(
        "No position is left in the allowed area: closed airspace covers all of it. Check "
        "{--allowed-area} and {--no-fly}."
    )
    outline = np.vstack([polygon[0] for polygon in allowed])
    return joined(" ", [opening, *zones_over_outline(outline, register)])


def _none_allowed(filed: Sequence[FiledZone], register: ZoneRegister) -> str:
    """Say why no allowed area counts."""
    ended = [typed(one.title) for one, _ in register.left_out if one.role == ALLOWED_FILE]
    if ended:
        return message(
            "No position in the allowed area can be used: the time of {names} has ended. Give a "
            "current {--allowed-area}.",
            names=listing(dict.fromkeys(ended), 3),
        )
    areas = [one.zone for one in filed if one.role == ALLOWED_FILE]
    if areas and not any(area.shapes.polygons for area in areas):
        return message(
            "No position in the allowed area can be used: it has only points and lines that allow "
            "nothing. Give polygons as {--allowed-area}."
        )
    cause = "none of it is within reach of the users"
    if any(area.is_conditional for area in areas):
        cause += " and open at all times"
    return message(
        "No position in the allowed area can be used: {cause}. Check {--allowed-area} and its CRS.",
        cause=cause,
    )
