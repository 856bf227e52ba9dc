"""From paths to lattices: archives, file formats and the true translation lattice."""
