"""Spatial branch and bound for one UAV, over level ground and over terrain.

The single-UAV problem is a maximal covering location problem in continuous space. User i has the
weight w_i ≥ 0 and needs the SNR t_i. With p = (x, y, height above the ground):

    maximise     Σ w_i·u_i
    subject to   SNR_i(p) ≥ t_i        for each user with u_i = 1
                 p is in the allowed airspace, at one of the heights searched
                 u_i ∈ {0, 1}

The search branches on the three coordinates of p, and not on the many u_i.

Terms
-----
node
    A box of positions: a square with a range of heights. It lists the users still in question.
upper bound
    No allowed position in the node has a greater objective.
candidate
    An allowed position in a node, whose objective is counted.
incumbent
    The best candidate so far.
cutoff
    An objective that the caller already has. The incumbent's objective starts at it.
pruning
    Discarding a node whose bound is at most (1 + gap) times the incumbent's objective.

Modules
-------
`single_uav`
    The entry point, which combines the two searches below.
`level`
    The search in which each user's coverage is a disc. It uses `discs`, `sector_bound`,
    `branching` and `node_queue`.
`terrain`
    The search that bounds the diffraction loss. It uses `terrain_nodes`, `allowance` and
    `node_expansion`, and for a crowd `crowd` and `thinning`.
`root_nodes`, `incumbent`, `audit`, `pairs`, `result`
    What the two share.

Neither search can do for both. The level search has no way to see a hill. The terrain search is
also right on level ground, but tens of times slower there for a thousand users: its bound counts
everyone who might be covered, while the sector bound knows that they exclude one another.
"""
