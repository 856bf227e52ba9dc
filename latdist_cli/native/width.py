"""What NumPy code must know of lanes."""

WIDTH = 16  # the most numbers that one kernel operation works on
