"""Routes from a base to each position and back: round zones, over terrain and under ceilings.

`routing` plans each in two stages. `ground_tracks` proposes paths on the map, which are shortest
paths on a `visibility_graph`. Along one of them, `altitude_profile` finds the open altitudes,
`traffic` takes out those near other UAVs, and `waypoints` flies through what is left.
`return_to_launch` and `geofence` then give a route's safety settings.

A point on the map is a complex number, x + iy, in the local frame. AGL is height above ground
level.
"""
