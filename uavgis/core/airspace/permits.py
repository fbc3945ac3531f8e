"""The zones that a planner leaves out, by their class, their type or their name.

A text matches only as a whole, so that it cannot take more than was meant. A class or a type
applies to no-fly zones alone, since a permit usually holds only below the ceilings.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence, Set
from functools import cached_property

from ..messages import Message, joined, listing, message, option_name
from ..options import normalise_name
from .zone_kinds import kind_key, kinds_not_lifted
from .zone_register import ALLOWED_FILE, CEILINGS_FILE, NO_FLY_FILE, FiledZone

#: A shell acts on these even between double quotes, or they part one text from the next.
_NOT_TYPED = re.compile(r'["“”$`!%\\;\x00-\x1f\x7f-\x9f]')
_MAX_CANDIDATES = 4
_MAX_KINDS = 12


def typed(text: str) -> str:
    """Return a text as it can be pasted into any shell, between double quotes.

    >>> typed('R 5 "Moor"; by $day')
    '"R 5 Moor by day"'
    """
    return f'"{plain(text)}"'


def plain(text: str) -> str:
    """Return a file's text without the characters on which a shell or a terminal acts."""
    return " ".join(_NOT_TYPED.sub(" ", text).split())


def to_ignore(texts: Iterable[str]) -> Message:
    """Refer to the option that leaves zones out, with some texts as its one value."""
    return option_name("ignore_zone", '"' + "; ".join(map(plain, texts)) + '"')


def _name_key(text: str) -> str:
    return normalise_name(plain(text)).strip("' ")


class Permits:
    """The planner's texts, matched with all the zones of a run."""

    def __init__(self, texts: Sequence[str], zones: Sequence[FiledZone]) -> None:
        self._zones = zones
        no_fly = [filed for filed in zones if filed.role == NO_FLY_FILE]
        self._kinds = {_kind_key(kind): kind for filed in no_fly for kind in filed.zone.kinds}
        self._no_fly_names = {_name_key(filed.title) for filed in no_fly}
        names = {_name_key(filed.title) for filed in zones} if texts else set()
        self._texts = [
            part.strip()
            for text in texts
            for part in ([text] if _name_key(text) in names else text.split(";"))
            if _name_key(part)
        ]
        self._named = set(map(_name_key, self._texts))
        self._named_kinds = set(map(_kind_key, self._texts))

    def covers(self, filed: FiledZone) -> bool:
        """Return whether the planner left a zone out."""
        if not self._texts:
            return False
        if not self._named.isdisjoint(self._names_of(filed)):
            return True
        return self._has_named_kind(filed) and not self._not_lifted(filed)

    def handle(self, filed: FiledZone) -> str:
        """Return a text that leaves out a zone: its name, unless that would mean something else."""
        return filed.title if self._has_own_name(filed) else filed.numbered

    def namesakes(self, filed: FiledZone) -> Set[str]:
        """Return the files and numbers of all the zones that a zone's handle leaves out."""
        return self._numbered_by_name.get(_name_key(self.handle(filed)), set())

    @cached_property
    def _numbered_by_name(self) -> dict[str, set[str]]:
        numbered: dict[str, set[str]] = {}
        for filed in self._zones:
            for name in self._names_of(filed):
                numbered.setdefault(name, set()).add(filed.numbered)
        return numbered

    def warnings(self, holding: Sequence[FiledZone]) -> list[str]:
        """Warn of texts that match nothing, and of zones that hold in spite of a match."""
        if not self._texts:
            return []
        warnings: list[str] = [
            self._matches_nothing(text, holding)
            for text in self._texts
            if _name_key(text) not in self._numbered_by_name and _kind_key(text) not in self._kinds
        ]
        kept = [
            f"{typed(self._sole_handle(filed))} is also "
            + plain(" and ".join(self._not_lifted(filed)))
            for filed in holding
            if self._has_named_kind(filed)
        ]
        if kept:
            warnings.append(
                message(
                    "A zone with a second restriction was not left out: {zones}. If your permit "
                    "covers that too, add it, or the zone's name, to {--ignore-zone}.",
                    zones=listing(dict.fromkeys(kept), 3),
                )
            )
        return warnings

    def _sole_handle(self, filed: FiledZone) -> str:
        return self.handle(filed) if len(self.namesakes(filed)) == 1 else filed.numbered

    def _names_of(self, filed: FiledZone) -> set[str]:
        """Return the keys of the names that leave a zone out."""
        if filed.role == ALLOWED_FILE:
            return set()
        return {_name_key(self.handle(filed)), _name_key(filed.numbered)}

    def _has_own_name(self, filed: FiledZone) -> bool:
        name = _name_key(filed.title)
        # A ceiling that is named after a no-fly zone is likely to be a term of the permit for it.
        is_borrowed = filed.role == CEILINGS_FILE and name in self._no_fly_names
        return bool(name) and not is_borrowed and _kind_key(name) not in self._kinds

    def _has_named_kind(self, filed: FiledZone) -> bool:
        return filed.role == NO_FLY_FILE and bool(self._own_named_kinds(filed))

    def _own_named_kinds(self, filed: FiledZone) -> set[str]:
        return {kind_key(kind) for kind in filed.zone.kinds if _kind_key(kind) in self._named_kinds}

    def _not_lifted(self, filed: FiledZone) -> list[str]:
        return kinds_not_lifted(filed.zone, self._own_named_kinds(filed))

    def _matches_nothing(self, text: str, holding: Sequence[FiledZone]) -> Message:
        warning = message(
            "Nothing was left out for {text}: no no-fly zone has that class, type or whole name. "
            "Check {--ignore-zone}.",
            text=typed(text),
        )
        if any(_is_called(filed, text) for filed in self._zones):
            return warning + (
                " It leaves out no allowed area, and a ceiling only by a name of its own."
            )
        candidates = self._candidates(text, holding)
        if candidates:
            return warning + f" Did you mean {joined(' or ', map(typed, candidates))}?"
        if self._kinds:
            kinds = listing(sorted(map(plain, self._kinds.values())), _MAX_KINDS)
            return warning + f" The classes and types are {kinds}."
        return warning

    def _candidates(self, text: str, holding: Sequence[FiledZone]) -> list[str]:
        """Return the names that hold a text as whole words, those in reach first; or like ones."""
        zones = [filed for filed in (*holding, *self._zones) if filed.role != ALLOWED_FILE]
        known = {_name_key(name): name for name in map(self.handle, zones)}
        known.update(self._kinds)
        key = _name_key(text)
        as_words = re.compile(rf"(?<!\w){re.escape(key)}(?!\w)")
        keys = list(filter(as_words.search, known)) if len(key) > 1 else []
        keys = keys or difflib.get_close_matches(key, known, _MAX_CANDIDATES, cutoff=0.7)
        return [known[key] for key in keys[:_MAX_CANDIDATES]]


def _kind_key(text: str) -> str:
    return kind_key(_name_key(text))


def _is_called(filed: FiledZone, text: str) -> bool:
    return _kind_key(text) in map(_kind_key, (filed.title, *filed.zone.kinds))
