"""Operators, space groups and their settings: which symmetry a file declares."""
