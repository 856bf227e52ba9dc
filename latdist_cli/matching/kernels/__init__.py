"""The compiled comparison of atoms."""
