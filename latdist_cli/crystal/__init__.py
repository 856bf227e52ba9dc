"""Structures, their symmetry and atoms, and their true lattices. Knows no files."""
