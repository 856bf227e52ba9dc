"""The compiler of the kernels, its cache, and the loader."""
