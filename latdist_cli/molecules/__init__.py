"""Molecules, found by their bonds, and how alike two packings of them are: RMSD15. Knows no files."""
