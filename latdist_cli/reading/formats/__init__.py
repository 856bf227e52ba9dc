"""From bytes to structures: a file for each format, or a folder if it takes several."""
