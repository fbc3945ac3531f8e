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
#: These say only that a zone has no class, or no type. The FAA's type of a class is "CLASS".
_BLANK = {"unc", "unclassified", "none", "other", "class"}
#: The classes and the types of controlled airspace, which are two names for one restriction.
_CONTROLLED = {*"abcdef", "ctr", "mctr", "tma", "cta", "awy", "airway", "lta", "uta"}
#: The restrictions of ED-269 and ED-318 that fall short of a prohibition.
_ON_TERMS = {"conditional", "req authorisation", "req authorization", "uspace"}
#: Those standards' reasons for a restriction.
_REASONS = {
    *("air traffic", "sensitive", "privacy", "population", "nature", "noise"),
    *("foreign territory", "emergency", "dar", "other"),
}
_INFORMATION = {"fir", "uir", "fis", "fis sector", "siv", "accsec", "acc sector"}
_HARMLESS = {NO_RESTRICTION, "g", *_INFORMATION}
#: In these classes a visual flight needs no clearance.
_NO_CLEARANCE = set("efg")

_NAMES_INFORMATION = re.compile(r"\b(FIR|FIS|SIV)\b")
#: A name with one of these words or designators puts any harmless kind in doubt.
_NAMES_RESTRICTION = re.compile(
    r"\b([mh]?atz|m?ctr|[rt]mz|ti[az]|frz|t[rs]a|tfr|notam|closed|ban(ned)?|keep.?out)\b"
    r"|\b(danger|(?<!\bno.)restrict|prohibit|forbid|interdi|no.?(fly|drone))|verbot"
    r"|\b(?![fu]ir)([a-z]{2})?[prd][ -]?\d"
)
#: The first OpenAir had no types, so a file may give an airfield or a drop zone as class G.
_NAMES_ACTIVITY = re.compile(
    r"\b(dz|pje|drop|jump|glider|gliding|winch|zone|par[ck])\b"
    r"|\b(para|protect|r[eé]serv|a[eé]ro|air(field|port|strip)|heli)"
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
    # A folder can put a zone in doubt, but cannot make it harmless.
    own = [kind for kind in zone.kinds if kind not in zone.folders]
    return _why_harmless_as(own, zone) and _why_harmless_as(zone.kinds, zone)


def _why_harmless_as(words: Collection[str], zone: Zone) -> str | None:
    kinds = set(map(kind_key, words)) - _BLANK
    name = normalise_name(zone.label.replace("_", " "))
    if zone.ceiling_m is not None or _NAMES_RESTRICTION.search(name):
        return None
    if NO_RESTRICTION in kinds and kinds <= _HARMLESS | _REASONS:
        return NO_RESTRICTION
    if kinds & _INFORMATION and kinds <= _INFORMATION | _NO_CLEARANCE:
        return INFORMATION_REGION
    if _NAMES_ACTIVITY.search(name):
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
    controlled = [key for key in kinds if key in _CONTROLLED]
    restrictions = kinds.keys() & {*_ON_TERMS, "prohibited"}
    reasons = kinds.keys() & _REASONS
    lifted = _HARMLESS | _CONTROLLED | (_BLANK - reasons if restrictions else _BLANK) | {*named}
    # A restriction and all its reasons are two names for one thing, unless it is a prohibition.
    if restrictions and restrictions <= {*named}:
        lifted |= reasons
    if reasons and reasons <= {*named}:
        lifted |= _ON_TERMS
    left = [key for key in kinds if key not in lifted]
    if not any(key in named for key in controlled):
        left = controlled[:1] + left
    return [kinds[key] for key in left]
