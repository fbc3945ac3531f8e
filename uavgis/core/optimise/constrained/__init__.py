"""Fleets under network limits: a capacity, shared channels or a backhaul.

`stages` is the entry point. `network_search` runs the heuristics, `incumbent` keeps their best
plan, and `bounds` holds what is proven.
"""
