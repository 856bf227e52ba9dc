"""The pruned search against the full matrix."""

import numpy as np
import pytest
from helpers import random_lattices
from tied_landscapes import ignore, landscape, printed_matrix, ruler_of

from latdist_cli.search.neighbors import nearest
from latdist_cli.search.neighbors.queries import find_neighbors
from latdist_cli.search.pruning import candidates
from latdist_cli.search.pruning.candidates import Window

CASES = [(3, "d_s", None), (3, "d_H", None), (2, "d_s", None), (2, "d_H", None), (3, "d_s", 1)]


@pytest.fixture(params=["whole", "piecemeal"])
def batches(request, monkeypatch):
    """Small batches take a small landscape across every seam that a large one has."""
    if request.param == "piecemeal":
        monkeypatch.setattr(candidates, "PAIRS_A_BATCH", 150)
        monkeypatch.setattr(candidates, "QUERIES_AT_A_TIME", 17)
        monkeypatch.setattr(nearest, "NEIGHBORS_AT_A_TIME", 70)
        monkeypatch.setattr(nearest, "WAVES", 3)


def found(measurer, query_count, k, limit=np.inf, windows=()):
    done = []
    batches = list(find_neighbors(measurer, query_count, k, limit, windows, done.append))
    assert sum(done) == query_count
    return [row for pairs in batches for row in zip(*(column.tolist() for column in pairs), strict=True)]


def expected(matrix, query_count, k, limit=np.inf, admits=lambda i, j: True):
    rows = []
    for i in range(query_count):
        first = query_count if query_count < len(matrix) else 0 if k else i
        near = [(matrix[i, j], j) for j in range(first, len(matrix)) if j != i and admits(i, j)]
        rows += [(i, j, value) for value, j in sorted(near)[:k] if value <= limit]
    return rows


@pytest.mark.parametrize(("dimension", "metric", "samples"), CASES)
def test_answers_equal_the_matrix(dimension, metric, samples, batches):
    lattices, matrix = landscape(dimension), printed_matrix(dimension, metric, samples)
    printed = np.unique(matrix)
    for query_count in (len(lattices), 20):
        for k, limit in [(1, np.inf), (3, np.inf), (9, np.inf), (None, 0), (None, printed[1]), (None, printed[150])]:
            measurer = ruler_of(lattices, metric, samples)
            assert found(measurer, query_count, k, limit) == expected(matrix, query_count, k, limit)


def test_a_limit_equal_to_a_printed_value_includes_it():
    lattices, matrix = landscape(3), printed_matrix(3, "d_s")
    for limit in np.unique(matrix)[:25]:
        for each in (limit, max(limit - 1e-9, 0)):
            assert found(ruler_of(lattices, "d_s"), len(matrix), None, each) == expected(
                matrix, len(matrix), None, each
            )


@pytest.mark.parametrize(("k", "limit"), [(2, np.inf), (8, np.inf), (None, 0.2), (None, np.inf)])
def test_windows_apply_before_the_nearest_are_chosen(k, limit, batches):
    lattices, matrix = landscape(3), printed_matrix(3, "d_s")
    tenths, kinds = np.random.default_rng(0).integers([[12], [2]], size=(2, len(lattices)))
    energies = np.array([float(f"-154.{tenth:02d}") for tenth in tenths])
    windows = [Window(energies, 0.03), Window(kinds.astype(float), 0)]

    def admits(i, j):
        return abs(tenths[i] - tenths[j]) <= 3 and kinds[i] == kinds[j]

    for query_count in (len(lattices), 20):
        rows = found(ruler_of(lattices, "d_s"), query_count, k, limit, windows)
        assert rows == expected(matrix, query_count, k, limit, admits)


def test_more_neighbours_than_there_are():
    matrix = printed_matrix(3, "d_s")
    for count in (1, 2, 6):
        rows = found(ruler_of(landscape(3)[:count], "d_s"), count, 10**20)
        assert rows == expected(matrix[:count, :count], count, count)


def test_groups_of_equal_lattices_cost_one_distance():
    measurer = ruler_of(random_lattices(2, 0) * 10_000, "d_s")
    rows = found(measurer, 20_000, 2)
    assert rows[:6] == [(0, 2, 0), (0, 4, 0), (1, 3, 0), (1, 5, 0), (2, 0, 0), (2, 4, 0)]
    assert rows[-2:] == [(19_999, 1, 0), (19_999, 3, 0)]
    assert measurer.computed <= 1


@pytest.mark.parametrize("metric", ["d_s", "d_H"])
def test_most_pairs_are_never_computed(metric):
    measurer = ruler_of(random_lattices(500, 8), metric)
    assert sum(len(pairs.first) for pairs in find_neighbors(measurer, 500, 1, np.inf, (), ignore)) == 500
    assert measurer.computed < 0.05 * 500 * 499 / 2
