"""Cells by Qhull and distances by brute force, from the paper's definitions. Shares no code with latdist."""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.transform import Rotation


class Cell:
    """The Voronoi cell of a reduced basis, in space or in the plane."""

    def __init__(self, basis):
        self.dimension = len(basis)
        points = np.array([k for k in itertools.product(range(-2, 3), repeat=self.dimension) if any(k)]) @ basis
        halfspaces = np.column_stack([points, -(points**2).sum(axis=1) / 2])
        self.hull = ConvexHull(HalfspaceIntersection(halfspaces, np.zeros(self.dimension)).intersections)
        self.vertices = self.hull.points[self.hull.vertices]
        self.normals, self.distances = self.hull.equations[:, :-1], -self.hull.equations[:, -1]
        self.radius = np.linalg.norm(self.vertices, axis=1).max()
        edges = {pair for simplex in self.hull.simplices for pair in itertools.combinations(sorted(simplex), 2)}
        self.starts, self.ends = self.hull.points[np.array(sorted(edges)).T]

    def scale_to_hold(self, points):
        return (points @ self.normals.T / self.distances).max(axis=-1)

    def distance_to(self, points):
        """The nearest point lies on an edge, or is the foot on the plane that the point is farthest beyond."""
        heights = points @ self.normals.T - self.distances
        height = heights.max(axis=-1)
        foot = points - height[..., None] * self.normals[heights.argmax(axis=-1)]
        along, offsets = self.ends - self.starts, points[..., None, :] - self.starts
        shares = np.clip((offsets * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-300), 0, 1)
        to_edges = np.linalg.norm(offsets - shares[..., None] * along, axis=-1).min(axis=-1)
        return np.where(height <= 0, 0, np.where(self.scale_to_hold(foot) <= 1 + 1e-13, height, to_edges))


def fit(inner, outer, metric, rotations):
    """The offset, or the logarithm of the scale, that each rotation matrix needs."""
    points = inner.vertices @ np.swapaxes(rotations, -1, -2)
    return (outer.distance_to(points) if metric == "d_H" else np.log(outer.scale_to_hold(points))).max(axis=-1)


def best_fit_in_space(inner, outer, metric, samples=1500, starts=4):
    rotations = Rotation.random(samples, random_state=0).as_matrix()

    def polished(start):
        def value(vector):
            return fit(inner, outer, metric, Rotation.from_rotvec(vector).as_matrix() @ start)

        options = {"initial_simplex": np.vstack([np.zeros(3), 0.1 * np.eye(3)]), "xatol": 1e-5, "fatol": 1e-6}
        return minimize(value, np.zeros(3), method="Nelder-Mead", options=options).fun

    return min(polished(start) for start in rotations[fit(inner, outer, metric, rotations).argsort()[:starts]])


def best_fit_in_plane(inner, outer, metric, samples=20_000):
    """Within π / samples / 2 of the best angle."""
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, np.pi, samples), [0, 0, 1])).as_matrix()[:, :2, :2]
    return fit(inner, outer, metric, np.concatenate([turns, turns * [1, -1]])).min()


def distance(a, b, metric):
    """An upper bound that is usually tight."""
    best_fit = best_fit_in_space if a.dimension == 3 else best_fit_in_plane
    return max(best_fit(a, b, metric), best_fit(b, a, metric))
