import pytest

from latdist_cli.distance.compiling.machine_code import load_kernels


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Fill the cache first, so that no test meets the compile by chance."""
    load_kernels()
