"""The numba source of the compiled library. Only the compiler process and the tests import it."""
