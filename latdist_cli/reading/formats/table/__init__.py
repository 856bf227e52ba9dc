"""Tables with a structure in each row."""
