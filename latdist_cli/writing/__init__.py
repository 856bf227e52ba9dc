"""Tables, matrices and meshes."""
