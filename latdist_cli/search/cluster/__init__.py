"""`latdist cluster`: groups by lattice alone."""
