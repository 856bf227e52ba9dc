"""`latdist neighbors`: the nearest of each structure, or all near pairs."""
