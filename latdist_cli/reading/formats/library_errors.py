"""Parsing with another library, whose errors and warnings are not for our users."""

import contextlib
import warnings
from collections.abc import Iterator

from latdist_cli.support.errors import InputError


@contextlib.contextmanager
def parsing(what: str) -> Iterator[None]:
    """A library's own errors speak of its code, and not of the file."""
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        except (InputError, MemoryError):
            raise
        except ImportError:  # ASE is moving some readers to plug-ins
            raise InputError("the installed ASE has no reader for this format; save it as CIF") from None
        except Exception:
            raise InputError(f"not valid {what}: it is damaged, or cut short") from None
