"""Routes from a base to each position and back: round zones, over terrain and under ceilings.

`routing` takes a fleet's UAVs in turn, and `route_search` finds one route in two stages.
`ground_tracks` proposes paths on the map, which are shortest paths on a `visibility_graph`. Along
one of them, `altitude_profile` finds the open altitudes, less the error of the `altimeter`, and
`traffic` takes out those near other UAVs. `corridor` chooses among what is left, and `waypoints`
flies through it. `hold` checks the position itself, and `refusal` says why there is no route.

`landing_sequence`, `return_to_launch` and `geofence` then give a route's failsafes.

A point on the map is a complex number, x + iy, in the local frame. AGL is height above ground
level.
"""
