"""A crystal's atoms in the frame of its lattice's Voronoi cell, with whole molecules about the centre."""

import itertools

import gemmi
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice

MISFIT = 1e-5  # of a product of two edges
BOND_SLACK = 0.25  # Å beyond two covalent radii, as in the viewer
MOST_STEPS = 12  # of the crystal's edges in one of the lattice's
AROUND = np.array(list(itertools.product((0, -1, 1), repeat=3)))


def edges_like(lattice: Lattice, basis: Floats) -> Floats | None:
    """A right-handed cell of translations of the reduced `basis` that begins with the reduced edges of `lattice`."""
    wanted = np.linalg.norm(lattice.basis, axis=1)
    most = np.minimum(np.ceil(wanted.max() * np.linalg.norm(np.linalg.inv(basis), axis=0)), MOST_STEPS).astype(int)
    vectors = (np.indices(2 * most + 1).reshape(3, -1).T - most) @ basis
    lengths = np.linalg.norm(vectors, axis=1)
    choices = (np.flatnonzero(abs(lengths / length - 1) < MISFIT) for length in wanted)
    cells = vectors[np.array(list(itertools.product(*choices)), int).reshape(-1, len(wanted))]
    misfits = abs(cells @ cells.transpose(0, 2, 1) - lattice.basis @ lattice.basis.T) / np.outer(wanted, wanted)
    if not len(cells) or (worst := misfits.max(axis=(1, 2))).min() > 2 * MISFIT:
        return None
    edges = cells[worst.argmin()]
    if len(edges) == 2:  # the shortest way to the next layer
        layers = np.rint(vectors @ np.cross(*edges) / abs(np.linalg.det(basis)))
        edges = np.vstack([edges, vectors[np.lexsort((lengths, layers, layers < 1))[0]]])
    return np.asarray(edges * np.sign(np.linalg.det(edges)))  # the other sign would mirror the crystal


def upright(edges: Floats) -> Floats:
    """The same cell with a along x and b in the xy plane, as in `Lattice.basis`."""
    return np.asarray(np.linalg.cholesky(edges @ edges.T))


def joined_molecules(positions: Floats, radii: Floats, cell: Floats) -> tuple[Floats, Integers]:
    """Moves atoms by whole edges until molecules are whole, and numbers these. An endless net stays single atoms."""
    count = len(positions)
    images = KDTree((AROUND[:, None] @ cell + positions).reshape(-1, 3), balanced_tree=False, compact_nodes=False)
    near = KDTree(positions).sparse_distance_matrix(images, 2 * radii.max() + BOND_SLACK, output_type="ndarray")
    near = near[near["v"] < radii[near["i"]] + radii[near["j"] % count] + BOND_SLACK]
    first, second, steps = near["i"], near["j"] % count, AROUND[near["j"] // count]
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count)).tocsr()
    _, molecules = connected_components(graph, directed=False)
    step_of = dict(zip(zip(first.tolist(), second.tolist(), strict=True), steps, strict=True))
    moves = np.zeros((count, 3), int)
    for molecule in np.unique(molecules[first[steps.any(axis=1)]]):
        order, parents = breadth_first_order(graph, np.argmax(molecules == molecule))
        for atom, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
            moves[atom] = moves[parent] + step_of[parent, atom]
    endless = np.isin(molecules, molecules[first[(moves[second] - moves[first] != steps).any(axis=1)]])
    moves[endless] = 0
    labels = np.where(endless, count + np.arange(count), molecules)
    return positions + moves @ cell, np.unique(labels, return_inverse=True)[1]


def into_voronoi_cell(positions: Floats, groups: Integers, cell: Floats, dimension: int) -> Floats:
    """Moves each group's centre to its image nearest the origin; across a plane, to the nearest layer first."""
    centres = np.column_stack([np.bincount(groups, axis) for axis in positions.T]) / np.bincount(groups)[:, None]
    moves = -np.rint(centres @ np.linalg.inv(cell)) @ cell
    steps = AROUND[~AROUND[:, dimension:].any(axis=1)] @ cell
    moves += steps[np.linalg.norm((centres + moves)[:, None] + steps, axis=2).argmin(axis=1)]
    return np.asarray(positions + moves[groups])


def placed_atoms(
    lattice: Lattice, basis: Floats, fractions: Floats, elements: list[str]
) -> tuple[Floats, list[str], Floats] | None:
    """A cell, and the elements and positions of its atoms; None if `lattice` is not among the crystal's translations.

    The cell may hold several of the crystal's primitive ones, as when centring is ignored.
    """
    if (edges := edges_like(lattice, basis)) is None:
        return None
    change, cell = basis @ np.linalg.inv(edges), upright(edges)
    multiples = np.rint(np.linalg.inv(change))
    count = abs(round(np.linalg.det(multiples)))
    steps = np.indices(abs(multiples).sum(axis=0).astype(int).tolist()).reshape(3, -1).T
    copies = np.unique(np.rint(steps @ change * count) % count, axis=0) / count
    order = np.argsort(elements, kind="stable")
    positions = ((fractions[order] @ change)[:, None] + copies).reshape(-1, 3) % 1 @ cell
    symbols = [elements[atom] for atom in order.repeat(count).tolist()]
    radius_of = {symbol: gemmi.Element(symbol).covalent_r for symbol in set(elements)}
    positions, molecules = joined_molecules(positions, np.array([radius_of[x] for x in symbols]), cell)
    return cell, symbols, into_voronoi_cell(positions, molecules, cell, lattice.dimension)
