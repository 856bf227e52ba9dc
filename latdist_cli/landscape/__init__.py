"""A finished matrix and its clusters, drawn as a landscape."""
