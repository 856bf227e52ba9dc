"""How distances are computed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from latdist_cli.geometry.lattice import Lattice

METRICS = ("d_H", "d_s")
METRIC_SPELLINGS = {"dh": "d_H", "d_h": "d_H", "ds": "d_s", "d_s": "d_s"}
MIN_TOLERANCE, MAX_TOLERANCE = 1e-6, 0.1
MAX_SAMPLES = 30
SEARCH_VERSION = 2  # changes whenever a value may change within its tolerance


def metric_named(name: str) -> str:
    if name.lower() not in METRIC_SPELLINGS:
        raise ValueError(f"the metric is d_H or d_s, not {name!r}")
    return METRIC_SPELLINGS[name.lower()]


@dataclass(frozen=True)
class Method:
    """The proven search; or, where `samples` is set, the paper's grid of rotations."""

    tolerance: float = 1e-4
    samples: int | None = None
    work_limit: int = 200_000_000  # boxes for one pair and metric
    same_volume: bool = False

    def __post_init__(self) -> None:
        if not MIN_TOLERANCE <= self.tolerance <= MAX_TOLERANCE:
            raise ValueError(f"the tolerance is from {MIN_TOLERANCE:g} to {MAX_TOLERANCE:g}, not {self.tolerance:g}")

    def compared(self, lattices: Sequence["Lattice"]) -> Sequence["Lattice"]:
        """The lattices that the kernels get."""
        return [at_unit_volume(lattice) for lattice in lattices] if self.same_volume else lattices


def at_unit_volume(lattice: "Lattice") -> "Lattice":
    """Rounded like every lattice, so that an enlarged copy usually comes out equal."""
    dimension, factor = lattice.dimension, lattice.volume ** (-1 / lattice.dimension)
    lengths = (float(f"{length * factor:.12g}") for length in lattice.parameters[:dimension])
    return type(lattice)((*lengths, *lattice.parameters[dimension:]))


def limit_warning(metric: str, first: str, second: str, lower: float, upper: float) -> str:
    return (
        f"{metric} of {first} and {second} reached the work limit: it is proven to lie between {lower:.6f} "
        f"and {upper:.6f}, and the upper bound is given (a larger --work-limit or --tol settles it)"
    )
