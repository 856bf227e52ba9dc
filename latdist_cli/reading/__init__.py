"""From inputs to entries: collecting, naming, and properties."""
