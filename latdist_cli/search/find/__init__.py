"""`latdist find`: the packings that are most like each query's."""

CANDIDATES = 40
