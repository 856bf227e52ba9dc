"""`latdist pair`: two structures, side by side."""
