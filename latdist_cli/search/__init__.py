"""Near pairs without the matrix: bounds, neighbours and clusters."""
