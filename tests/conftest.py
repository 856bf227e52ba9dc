import pytest

from latdist_cli.native.machine_code import load_kernels


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Fill the cache first, so that no test meets the compile by chance."""
    load_kernels()


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test names: archives hold the time, and all workers must collect the same names."""
    return argname if isinstance(val, bytes) else None
