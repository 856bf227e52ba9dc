"""The tree finds what a look at every point finds."""

import numpy as np
import pytest

from latdist_cli.search.pruning.tree import Tree

SIZES = [1, 15, 16, 17, 256, 257, 5000]  # about the sizes at which it gains a level


def seeded_tree(count, rng):
    points = rng.integers(0, 12, (count, 4)).astype(np.float32)  # with many ties
    return points, Tree(points, np.ones(4), jobs=2)


def finds_of(batches, queries):
    counts, rows, points = zip(*batches, strict=True)
    assert sum(counts) == queries
    rows, points = np.concatenate(rows), np.concatenate(points)
    return [np.sort(points[rows == row]) for row in range(queries)]


@pytest.mark.parametrize("count", SIZES)
@pytest.mark.parametrize("enough", [1, 10_000])
def test_ranges_include_their_ends(count, enough):
    rng = np.random.default_rng(count)
    points, tree = seeded_tree(count, rng)
    low = rng.integers(-2, 8, (40, 4)).astype(float)
    high = low + rng.choice([0, 3, 9, np.inf], low.shape)
    for found, start, end in zip(finds_of(tree.search(low, high, enough), 40), low, high, strict=True):
        assert found.tolist() == np.flatnonzero(((points >= start) & (points <= end)).all(axis=1)).tolist()


@pytest.mark.parametrize("count", SIZES)
def test_the_nearest_in_some_columns_lie_within_the_ranges_of_the_others(count):
    rng = np.random.default_rng(count)
    points, tree = seeded_tree(count, rng)
    low = rng.integers(0, 10, (40, 4)).astype(float)
    finds = finds_of(tree.search(low, low + np.array([0, 0, 0, 4]), 100, ranked=3, most=7), 40)
    for found, query in zip(finds, low, strict=True):
        admitted, gaps = np.abs(points[:, 3] - query[3] - 2) <= 2, np.abs(points - query)[:, :3].max(axis=1)
        assert admitted[found].all() and len(set(found)) == len(found)
        assert sorted(gaps[found]) == sorted(gaps[admitted])[:7]
