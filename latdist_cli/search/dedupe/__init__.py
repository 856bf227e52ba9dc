"""`latdist dedupe`: groups of one crystal."""
