"""Lanes, the compiler, its cache and the loader. Knows no crystals: any later folder may have `kernels/`."""
