"""The compiled walk through the tree."""
