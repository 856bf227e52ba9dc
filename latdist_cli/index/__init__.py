"""The stored collection that `latdist index` makes. docs/reference.md specifies its files."""
