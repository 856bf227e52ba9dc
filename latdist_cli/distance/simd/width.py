"""What NumPy code must know of lanes."""

WIDTH = 16  # numbers that one kernel operation works on
