"""From a structure as written to its atoms and its true lattice. Knows no files."""
