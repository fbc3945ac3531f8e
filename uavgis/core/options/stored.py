"""The settings that are stored with a plan: writing them, reusing them, and comparing them.

They are read from a file that may have come from anyone. So they never name an output, and every
value is validated as if it had been typed.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..messages import listing, message, option_name
from .names import normalise_name
from .radio_file import RADIO_OPTIONS
from .spec import as_list
from .stored_files import has_no_file, missing_paths, relocated, stored_form
from .table import DEFAULTS, FILE_OPTIONS, SEARCH_ONLY, SPECS, Options, options_in

#: Their key among a data frame's `attrs`, and among a QGIS layer's properties.
SETTINGS_KEY = "uavgis/settings"
_FORMAT_VERSION = 1
_STORED_OPTIONS = [name for name, spec in SPECS.items() if spec.kind not in ("output", "plan")]
#: The options of each set are alternatives, so one that is given now overrides all those stored.
_ALTERNATIVES = [
    {"noise_dbm", "bandwidth_mhz"},
    {"noise_dbm", "noise_figure_db"},
    {"model", "los_params", "log_distance"},
    {"environment", "los_params"},
    {"service", "default_qos"},
    {"uavs", "target_coverage"},
    {"base", "launch_from"},
]
#: What a new radio overrides: all that describes the equipment, and not the place or the aim.
_EQUIPMENT_OPTIONS = set(options_in("Radio")) - {"radio", "service", "environment", "reliability"}
#: These say how to read one file of users, and mean nothing for another.
_READING_OPTIONS = {*options_in("Input"), "cell_size"}
#: These can change the evaluation of given positions.
_COMPARED_OPTIONS = options_in("Demand", "Radio", "Flight", "Terrain", "Network")
_HEIGHT_LIMITS = {"min_height", "max_height"}


@dataclass(frozen=True)
class StoredSettings:
    """The options of the run that made a plan, as JSON values."""

    #: The options that were given, with files by their absolute paths.
    given: Mapping[str, Any]
    #: The names of those that were layers with no file, and so cannot be found again.
    unsaved: tuple[str, ...]
    #: Every option's value once the radio and the defaults were filled in, and the radio's
    #: "services". Another run's are compared with these.
    used: Mapping[str, Any]
    #: The name of the users' file or layer.
    users: str

    @classmethod
    def of(cls, options: Options, used: Mapping[str, Any], users: str) -> StoredSettings:
        """Record the settings of a run. `used` is the "settings" of its summary."""
        settings = options.settings()
        given = {}
        unsaved = []
        used = {name: value for name, value in used.items() if name in _STORED_OPTIONS}
        for name in _STORED_OPTIONS:
            if name not in options.given:
                continue
            if name not in FILE_OPTIONS:
                given[name] = settings[name]
                continue
            location = stored_form(name, options.given[name])
            if location is None:
                unsaved.append(name)
            else:
                given[name] = used[name] = location
        if options.radio_profile is not None:
            radio = options.radio_profile.source
            used["services"] = [radio.get("services"), radio.get("efficiency")]
        # The round trip turns tuples into lists, so that `used` compares equal to one read back.
        return cls(given, tuple(unsaved), json.loads(json.dumps(used)), users)

    def text(self, folder: Path | None = None) -> str:
        """Serialise as JSON. With the plan's `folder`, files that move with it are found again."""
        return json.dumps(
            {
                "version": _FORMAT_VERSION,
                "given": self.given,
                "unsaved": self.unsaved,
                "used": self.used,
                "users": self.users,
                "folder": None if folder is None else str(folder.resolve()),
            }
        )

    @classmethod
    def read(cls, name: str, text: str, folder: Path | None = None) -> StoredSettings:
        """Parse what `text` wrote, and drop any option that a plan may not store.

        Parameters
        ----------
        name
            The plan's name, for messages.
        folder
            Where the plan is now, if it is a file.
        """
        try:
            data = json.loads(text)
            if data["version"] > _FORMAT_VERSION:
                raise InputError(
                    f"{name} is a plan from a later uavgis. Upgrade, to use its settings."
                )
            given = {**data["given"]}
            unsaved = tuple(data["unsaved"])
            stored = cls(
                given={key: value for key, value in given.items() if key in _STORED_OPTIONS},
                unsaved=tuple(key for key in _STORED_OPTIONS if key in unsaved),
                used={**data["used"]},
                users=str(data["users"]),
            )
            old_folder = Path(data["folder"]) if data["folder"] else None
        except InputError:  # which is a ValueError too
            raise
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(
                f"The settings in {name} are damaged. Give the options again."
            ) from error
        if old_folder is None or folder is None:
            return stored
        return stored._relocated(old_folder, folder)

    def under(self, values: Mapping[str, Any], users: str, searching: bool) -> dict[str, Any]:
        """Merge the options that are given now with the stored ones that they do not override.

        Parameters
        ----------
        values
            The options of this run, not yet parsed. None stands for one that is not given.
        users
            The name of this run's file or layer of users.
        searching
            False if positions are only evaluated, so that the search's options are dropped.

        Raises
        ------
        InputError
            If a stored layer is needed and cannot be found.
        """
        new = {name: value for name, value in values.items() if value is not None}
        overridden = self._overridden_by(new, users, searching)
        lost = [name for name in self.unsaved if name not in overridden]
        if lost:
            raise InputError(
                message(
                    "The earlier plan used a layer with no file, which cannot be found again. "
                    "Give {options} now.",
                    options=listing(map(option_name, lost)),
                )
            )
        kept = {name: value for name, value in self.given.items() if name not in overridden}
        _check_files_exist(kept)
        return {**kept, **new}

    def differences(self, now: StoredSettings, heights_m: Sequence[float]) -> list[str]:
        """Return a phrase for each changed setting that affects the evaluation of this plan.

        Parameters
        ----------
        now
            The settings under which its positions are being evaluated.
        heights_m
            The heights of its UAVs.
        """
        changed = [name for name in _COMPARED_OPTIONS if self._has_changed(name, now)]
        if set(changed) <= _HEIGHT_LIMITS and self._allows_heights(heights_m):
            changed = []  # limits that the UAVs keep change no figure and no violation
        if "radio" in changed:
            # What merely follows from the radio goes without saying.
            from_radio = {*RADIO_OPTIONS, "service"} - {*self.given, *now.given}
            changed = [name for name in changed if name not in from_radio]
        phrases: list[str] = [
            message(
                "{option} was {old} and is now {new}",
                option=option_name(name),
                old=_format_value(name, self.used.get(name)),
                new=_format_value(name, now.used.get(name)),
            )
            for name in changed
        ]
        if "radio" not in changed and self.used.get("services") != now.used.get("services"):
            phrases.append("the radio's services have been edited")
        return phrases

    def _relocated(self, old_folder: Path, new_folder: Path) -> StoredSettings:
        """Return these settings with the paths of the files that moved along with the plan."""
        files = {
            name: relocated(self.given[name], old_folder, new_folder)
            for name in FILE_OPTIONS
            if name in self.given and not has_no_file(name, self.given[name])
        }
        return replace(self, given={**self.given, **files}, used={**self.used, **files})

    def _overridden_by(self, new: Mapping[str, Any], users: str, searching: bool) -> set[str]:
        """Return the names of the stored options that do not apply to a new run."""
        overridden = set(new)
        for alternatives in _ALTERNATIVES:
            if not alternatives.isdisjoint(new):
                overridden |= alternatives
        if "radio" in new and stored_form("radio", new["radio"]) != self.given.get("radio"):
            overridden |= _EQUIPMENT_OPTIONS
        if not searching:
            overridden.update(SEARCH_ONLY)
        if _stem(users) != _stem(self.users):
            overridden |= _READING_OPTIONS
        if "dem" in new:
            overridden.add("dem_unit")
        if "land_cover" in new or "environment" in new:
            overridden |= {"land_cover", "land_cover_classes"}
        return overridden

    def _has_changed(self, name: str, now: StoredSettings) -> bool:
        if name in self.unsaved and now.used.get(name) is not None:
            return False  # a layer with no file cannot be compared
        if name == "ignore_zone":  # neither the order nor the case matters
            return _as_text_set(self.used.get(name)) != _as_text_set(now.used.get(name))
        if name == "speed" and self.used.get("endurance") is None:
            return False  # without an endurance, the speed limits no position
        if name == "base" and not (self.used.get("max_range") or self.used.get("endurance")):
            return False  # without a range or an endurance, neither does the base
        # A plan that is older than an option was made with its default.
        return self.used.get(name, getattr(DEFAULTS, name)) != now.used.get(name)

    def _allows_heights(self, heights_m: Sequence[float]) -> bool:
        """Return whether heights are within the stored limits. False if those are damaged."""
        low_m = self.used.get("min_height")
        high_m = self.used.get("max_height")
        if not all(limit is None or isinstance(limit, (int, float)) for limit in (low_m, high_m)):
            return False
        return all((low_m or 0) <= height_m <= (high_m or math.inf) for height_m in heights_m)


def no_settings_error(name: object) -> InputError:
    """Return the error for an earlier plan that holds no settings."""
    return InputError(
        message(
            "There are no settings in {name}. A plan keeps them in a GeoPackage, unless version "
            "1.0.0 wrote it. Check {--like}, or give the options again.",
            name=name,
        )
    )


def _check_files_exist(values: Mapping[str, Any]) -> None:
    for name in FILE_OPTIONS:
        missing = missing_paths(name, values.get(name))
        if missing:
            raise InputError(
                message(
                    "The earlier plan used {path}, which is no longer there. Put it back, or give "
                    "{option} now.",
                    path=missing[0],
                    option=option_name(name),
                )
            )


def _as_text_set(value: object) -> set[str]:
    texts = (text for item in as_list(value) for text in str(item).split(";"))
    return set(map(normalise_name, texts))


def _stem(file_name: str) -> str:
    return file_name.partition(".")[0]


def _format_value(name: str, value: object) -> str:
    """Format a stored value for a message."""
    if value is None:
        return "not set"
    if isinstance(value, list):
        separator = "; " if SPECS[name].repeats else ","
        return separator.join(_format_value(name, item) for item in value)
    if isinstance(value, dict):
        if name == "radio":
            return "a custom profile"
        return ", ".join(f"{label}={number}" for label, number in value.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)
