"""`latdist index`: structures stored for later questions."""
