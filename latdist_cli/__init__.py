"""Proven Voronoi-based distances between crystal lattices."""
