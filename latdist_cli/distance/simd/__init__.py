"""Lanes of numbers and their instructions. Knows no lattices. Only the compiler process imports more than `width`."""
