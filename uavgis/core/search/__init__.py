"""Where to fly: the branch-and-bound search and what is built on it."""
