"""The numba source of the compiled library. Only the compiler process imports it."""
