"""What a zone's class and types mean, and which zones forbid nothing beyond doubt.

A word that is not known here is taken for a restriction.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from datetime import datetime

from ..options import normalise_name
from .zone import Zone

# The reasons to leave a zone out. The summary holds them, so they never change.
NO_RESTRICTION = "no restriction"
ENDED = "ended"
CLASS_G = "class G"
INFORMATION_REGION = "information region"
IGNORED = "ignored"

# The words below are in the form that `kind_key` gives.
#: These say only that a zone has no class, or no type.
_BLANK = {"unc", "unclassified", "none", "other"}
#: The classes and the types of controlled airspace, which are two names for one restriction.
_CONTROLLED = {*"abcdef", "ctr", "mctr", "tma", "cta", "awy", "airway", "lta", "uta"}
#: Each of these is a restriction of its own, which a permit for anything else does not lift.
_SPECIAL_USE = {
    *("p", "prohibited", "r", "restricted", "q", "danger", "gp", "protected"),
    *("tra", "tsa", "tfr", "ofr", "overflight restriction"),
}
#: The other restrictions of ED-269 and ED-318.
_ON_TERMS = {"conditional", "req authorisation", "req authorization", "uspace"}
_INFORMATION = {"fir", "uir", "fis", "fis sector", "siv", "accsec", "acc sector"}
#: In these classes a visual flight needs no clearance.
_NO_CLEARANCE = set("efg")

_NAMES_INFORMATION = re.compile(r"\b(FIR|FIS|SIV)\b")
#: The first OpenAir had no types, so a file may give an airfield or a drop zone as class G.
_NAMES_RESTRICTION = re.compile(
    r"\b([mh]?atz|m?ctr|[rt]mz|ti[az]|frz|t[rs]a|tfr|notam|dz|pje|drop|jump|glider|gliding|winch"
    r"|zone|par[ck]|no.?fly)\b"
    r"|\b(para|danger|restrict|prohibit|protect|r[eé]serv|a[eé]ro|air(field|port|strip)|heli)"
    r"|\b([a-z]{2})?[prd][ -]?\d"
)


def kind_key(kind: str) -> str:
    """Return a class or a type in the form in which it is compared.

    >>> kind_key("Class D"), kind_key("NO_RESTRICTION")
    ('d', 'no restriction')
    """
    words = normalise_name(re.sub(r"[_-]", " ", kind))
    return re.sub(r"^class (?=[a-g]$)", "", words)


def has_ended(zone: Zone, now: datetime) -> bool:
    """Return whether a zone's last moment has passed."""
    return zone.ends is not None and zone.ends < now


def why_harmless(zone: Zone) -> str | None:
    """Return the reason why a no-fly zone forbids nothing, or None if there is any doubt."""
    kinds = set(map(kind_key, zone.kinds)) - _BLANK
    if zone.ceiling_m is not None:
        return None
    if NO_RESTRICTION in kinds and kinds.isdisjoint(_CONTROLLED | _SPECIAL_USE | _ON_TERMS):
        return NO_RESTRICTION
    if kinds & _INFORMATION and kinds <= _INFORMATION | _NO_CLEARANCE:
        return INFORMATION_REGION
    if _NAMES_RESTRICTION.search(normalise_name(zone.label)):
        return None
    if kinds == {"g"}:
        return CLASS_G
    # A file with no types can tell a whole region only by its name.
    is_region = _NAMES_INFORMATION.search(zone.label) and zone.floor.metres <= 0
    return INFORMATION_REGION if is_region and kinds == {"e"} else None


def kinds_not_lifted(zone: Zone, named: Collection[str]) -> list[str]:
    """Return the kinds that still close a zone, for a planner with a permit for some of them.

    Parameters
    ----------
    named
        The keys of the kinds that the planner gave.
    """
    kinds = {kind_key(kind): kind for kind in zone.kinds}
    types = [key for key in kinds if key not in _BLANK | _CONTROLLED | {"g"}]
    controlled = [key for key in kinds if key in _CONTROLLED]
    left = [key for key in types if key in _SPECIAL_USE and key not in named]
    if not left and not any(key in named for key in types):
        left = types[:1]
    if not any(key in named for key in controlled):
        left = controlled[:1] + left
    return [kinds[key] for key in left]
