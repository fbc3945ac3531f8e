"""Plans that can be flown: every UAV that `place` chooses has a route from its base.

Whether a position has a route is too costly to ask within branch and bound. So the search ignores
it, and its upper bound holds whatever the routes are. `repair` then places each UAV that has no
route again, under a lazy constraint from `cuts` that keeps it from the same fault.
"""
