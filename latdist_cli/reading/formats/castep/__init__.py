"""CASTEP's inputs and outputs."""
