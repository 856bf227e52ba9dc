"""Lattices, their reduced cells and their Voronoi cells."""
