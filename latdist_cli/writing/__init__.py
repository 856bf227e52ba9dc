"""Tables, pictures and meshes."""
