"""`uavgis:place`."""

from __future__ import annotations

from .algorithm import Algorithm
from .translation import tr


class Place(Algorithm):
    def name(self) -> str:
        return "place"

    def displayName(self) -> str:
        return tr("Place UAV base stations")

    def shortDescription(self) -> str:
        return tr("Finds where, and how high, to fly so that the most users get their signal.")

    def introduction(self) -> str:
        return tr(
            "Finds where, and how high, to fly drone base stations so that the most people get "
            "the signal they need. The log says whether the plan is proven best."
        )
