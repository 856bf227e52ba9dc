"""The distances of one pair: compiled bounds, descent and search."""
