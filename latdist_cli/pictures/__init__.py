"""Heatmaps, maps and cells: arrays in, a picture out."""
