"""The pairs worth computing: lower bounds on distances, the tree, and distances on demand."""
