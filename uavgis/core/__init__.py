"""The planner itself: arrays in, a plan out, with numpy as its only import.

`inputs` reads what a front end hands over, `model` holds the physics and the airspace,
`search` places the UAVs and `results` tabulates them. `planner` runs those four in order.
"""
