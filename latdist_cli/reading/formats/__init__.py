"""From bytes to structures, one file a format."""
