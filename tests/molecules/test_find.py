"""Each way in which a measured crystal differs from its prediction, and each way in which a rival resembles it."""

import itertools

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, make_supercell
from ase.spacegroup import crystal as in_group
from molecular_crystals import BENZENE, METHANOL, SPOKES, WATER, acid, packed, warmed, with_guest, write_cif
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from latdist_cli import find, why_no_match


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module")
def landscape():
    """All on one lattice."""
    rng = np.random.default_rng(0)
    return {name: packed([acid()], rng) for name in ("true", "decoy", "other")}


def disguised(crystal, rng, rows=((1, 1, 0), (0, 1, 0), (1, 0, 1))):
    other = make_supercell(crystal, rows)
    other.translate(rng.normal(size=3))
    other.rotate(70, rng.normal(size=3), rotate_cell=True)
    return other[rng.permutation(len(other))]


def best(query, references, **options):
    return find(query, references, **options)[0]


def plain_rmsd15(one, other):
    """Of two crystals whose atoms correspond as they are listed."""
    tags, values = one.get_tags(), []
    images = list(itertools.product(np.unique(tags), itertools.product(range(-3, 4), repeat=3)))

    def atoms(crystal, tag, cell):
        return crystal.positions[tags == tag] + cell @ crystal.cell.array

    for central in np.unique(tags):
        cluster = sorted(images, key=lambda x: cdist(atoms(one, *x), one.positions[tags == central]).min())[:15]
        a, b = (np.vstack([atoms(crystal, *x) for x in cluster]) for crystal in (one, other))
        values.append(Rotation.align_vectors(a - a.mean(axis=0), b - b.mean(axis=0))[1] / np.sqrt(len(a)))
    return min(values)


@pytest.mark.parametrize("seed", range(3))
def test_the_value_is_that_of_the_definition_in_any_cell(seed):
    rng = np.random.default_rng(seed)
    predicted = packed([acid(10), acid(60)], rng, "P 1", (8, 9, 11, 80, 95, 107))
    measured = warmed(predicted, rng, 1.04, 0.04)
    plain, row = best(measured, predicted), best(disguised(measured, rng), disguised(predicted, rng))
    assert row[2:7] == pytest.approx(plain[2:7], abs=1e-4)
    assert row.rmsd15 == pytest.approx(plain_rmsd15(measured, predicted), abs=0.01)
    assert (row.strain, row.d_s) == pytest.approx([np.log(1.04)] * 2, abs=2e-4)


def test_a_decoy_on_the_same_lattice_comes_far_behind(landscape, rng):
    first, *rest = find(disguised(warmed(landscape["true"], rng), rng), landscape)
    assert (first.match, first.left_out, first.mirrored) == ("true", None, False)
    assert first.rmsd15 < 0.25 and all(row.rmsd15 > 1 for row in rest)


def test_equal_lattices_do_not_crowd_each_other_out(landscape):
    assert [row.match for row in find(landscape, landscape, 1, candidates=1)] == sorted(landscape)


@pytest.mark.parametrize("cells", [1, 2, 3])
def test_solvent_is_left_out_and_named_even_where_it_hides_a_translation(landscape, rng, cells):
    solvate = disguised(with_guest(landscape["true"].repeat((cells, 1, 1)), METHANOL, rng), rng)
    row = best(solvate, landscape)
    assert (row.match, row.left_out) == ("true", "query: CO") and max(row.rmsd15, row.d_s) < 1e-4
    row = best(landscape["true"], landscape | {"true": solvate})
    assert (row.match, row.left_out) == ("true", "match: CO") and row.rmsd15 < 1e-4


def test_what_both_hold_counts_unless_it_cannot_pair(landscape, rng):
    hydrate = with_guest(landscape["true"], WATER, rng, "P 1 21 1")
    moved = hydrate.copy()
    moved.positions[-2:] += 0.3
    others = {"moved": moved, "drier": hydrate[:-1], "solvate": with_guest(landscape["true"], METHANOL, rng)}
    rows = {row.match: row for row in find(hydrate, others)}
    assert rows["moved"].left_out is None and rows["moved"].rmsd15 > 0.05
    assert (rows["drier"].left_out, rows["solvate"].left_out) == ("query: O | match: O", "query: O | match: CO")


def test_a_cocrystal_does_not_pass_for_either_part_unnoticed(rng):
    both = packed([acid(), BENZENE], rng)
    rows = find(both, {"acid": both[:20], "benzene": both[20:], "both": warmed(both, rng)})
    assert {x.match: x.left_out for x in rows} == {"acid": "query: C6", "benzene": "query: C7ClO2", "both": None}


def test_neither_an_isomer_nor_shared_solvent_makes_a_match():
    meta, para = (packed([acid(chlorine=k), WATER], np.random.default_rng(3)) for k in (2, 3))
    with pytest.warns(UserWarning, match="no match: nothing in REF holds its C7ClO2"):
        assert find({"meta": meta}, para) == [("meta", *[None] * 10)]


def test_other_compounds_take_no_candidates_place(landscape, rng):
    isomers = {f"para{k}": packed([acid(chlorine=3)], rng) for k in range(4)}
    larger = {"true": warmed(landscape["true"], rng, 1.07)}
    assert best(landscape["true"], isomers | larger, k=1, candidates=1).match == "true"


@pytest.mark.parametrize("shares", [(0.7, 0.3), (0.5, 0.5), (0.4, 0.3, 0.3)])
@pytest.mark.parametrize("whole", [False, True])
def test_disorder(landscape, rng, tmp_path, shares, whole):
    """Of the carboxyl group, or of all of the molecule."""
    true = landscape["true"]
    is_split = np.ones(len(true), bool) if whole else true.symbols == "O"
    measured, occupancies = true[~is_split], [1] * (~is_split).sum()
    for share, step in zip(shares, [(0, 0, 0), (0.3, 0.3, 0.2), (-0.3, 0.2, -0.3)], strict=False):
        part = true[is_split]
        part.translate(step)
        measured, occupancies = measured + part, occupancies + [share] * len(part)
    path = write_cif(tmp_path / "measured.cif", measured, occupancies)
    for row in (best(path, landscape), best({"true": true}, path), best(path, path)):
        assert {row.query, row.match} <= {"true", "measured"} and row.left_out is None and row.rmsd15 < 1e-3


def test_solvent_smeared_along_a_channel_is_no_framework(tmp_path):
    host = Atoms(BENZENE, cell=(10, 11, 4), pbc=True)
    chain = Atoms("C4", [(5, 5.5, z) for z in range(4)])
    row = best(write_cif(tmp_path / "a.cif", host + chain, [1] * 6 + [0.5] * 4), host)
    assert row.left_out == "query: disordered C" and row.rmsd15 < 1e-4


@pytest.mark.parametrize("rows", [np.diag([2, 1, 1]), [[1, 1, 0], [-1, 1, 0], [0, 0, 1]], np.diag([2, 3, 1])])
def test_a_supercell_that_only_nearly_repeats(landscape, rng, rows):
    large = disguised(landscape["true"], rng, rows)
    large.positions += rng.normal(0, 0.04, large.positions.shape)
    for row in (best(large, landscape), best(landscape["true"], landscape | {"true": large})):
        assert row.match == "true" and 0.05 < row.rmsd15 < 0.08 and row.d_s < 1e-4


def test_two_conformers_in_a_doubled_cell_against_one():
    one = Atoms(acid(0), cell=(11, 9, 5), pbc=True)
    two = one.repeat((1, 2, 1))
    two.positions[:10] = acid(70).positions
    for row in (best(two, one), best(one, two)):
        assert 0.3 < row.rmsd15 < 0.5 and row.max_shift > 1


def test_a_mirror_image(landscape, rng):
    image = landscape["true"].copy()
    image.positions *= -1
    row = best(disguised(image, rng), landscape)
    assert (row.match, row.mirrored) == ("true", True) and row.rmsd15 < 1e-4
    assert all(row.rmsd15 > 0.2 and not row.mirrored for row in find(image, landscape, mirror=False))
    centric = packed([acid()], rng, "P -1")
    assert not best(warmed(centric, rng), disguised(centric, rng)).mirrored


def test_symmetric_molecules_on_special_positions(rng, tmp_path):
    """As in benzene, whose centres alone are face-centred."""

    def benzene(*turn):
        cell = np.array([7.4, 9.4, 6.8]) * 1.1
        ring = Rotation.from_rotvec(turn).apply(1.39 * SPOKES[:3]) / cell
        return in_group("CCC", ring, spacegroup=61, cellpar=[*cell, 90, 90, 90])

    true, turned = benzene(0.2, 0.8, 0.1), benzene(0.5, 0.8, 0.1)
    first, second = find(disguised(true, rng), {"true": true, "turned": turned})
    assert first.match == "true" and first.rmsd15 < 1e-4 and 0.2 < second.rmsd15 < 0.4


def test_a_borderline_bond_to_a_metal_changes_no_molecule():
    def chelate(reach):
        half = np.array([[1.65, 1.1, 0], [1.65, -1.1, 0], [reach, 0, 0], [reach + 1.5, 0, 0]])
        return packed([Atoms("CuO2C2O2C2", [[0, 0, 0], *half, *-half])], np.random.default_rng(0))

    assert 0 < best(chelate(2.35), chelate(2.55)).rmsd15 < 0.2


def test_crystals_without_molecules_are_ranked_by_their_atoms(rng):
    salt, rattled = bulk("MgO", "rocksalt", 4.2), bulk("MgO", "rocksalt", 4.3, cubic=True)
    rattled.positions[0] += 0.3
    others = {
        "rattled": rattled,
        "large": bulk("MgO", "rocksalt", 4.5),
        "same": salt,
        "CaO": bulk("CaO", "rocksalt", 4.2),
    }
    rows = find(salt, others)
    assert [(x.match, x.rmsd15) for x in rows] == [("same", None), ("large", None), ("rattled", None)]
    assert rows[2].max_shift == pytest.approx(0.3 * 3**0.5 * 7 / 8, abs=0.02)


def test_a_framework_is_found_without_its_guests(rng):
    struts = [np.roll([x, 0, 0], axis) for axis in range(3) for x in (2, 3.3, 4.7, 6)]
    empty = Atoms("Zn" + "NCCN" * 3, [(0, 0, 0), *struts], cell=(8, 8, 8), pbc=True)
    filled = empty.repeat((2, 1, 1)) + Atoms("CO", [(4, 4, 3.3), (4, 4, 4.7)])
    filled.positions += rng.normal(0, 0.03, filled.positions.shape)
    for row, side in ((best(disguised(filled, rng), empty), "query"), (best(empty, filled), "match")):
        assert (row.rmsd15, row.left_out) == (None, f"{side}: CO") and 0.03 < row.rmsd < 0.07


def test_a_hydride_keeps_its_hydrogen():
    rows = find(bulk("PdH", "rocksalt", 4.1), {"a": bulk("PdH", "zincblende", 4.1), "b": bulk("PdH", "rocksalt", 4.2)})
    assert rows[0].match == "b" and all(row.rmsd > 0.3 for row in rows[1:])


def test_a_pair_of_molecular_crystals_points_to_find(landscape, rng):
    true = landscape["true"]
    assert "latdist find" in why_no_match(true, landscape["decoy"])
    assert "latdist find" in why_no_match(true, with_guest(true, WATER, rng))
    assert "latdist find" not in why_no_match(bulk("MgO", "rocksalt", 4.2), bulk("MgO", "zincblende", 4.5))


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.8, 0.2), (0.4, 0.35, 0.25)])
def test_an_alloy_finds_itself(tmp_path, shares):
    def alloy(name, *shape):
        parts = [bulk(element, *shape).repeat(2) for element in ("Fe", "Ni", "Co")[: len(shares)]]
        return write_cif(tmp_path / name, sum(parts[1:], parts[0]), np.repeat(shares, len(parts[0])))

    query = alloy("hcp.cif", "hcp", 2.5)
    row = best(query, [query, alloy("fcc.cif", "fcc", 3.54)])
    assert row.match == "hcp" and row.rmsd < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_molecule_disordered_over_its_own_inversion_centre(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ordered = packed([acid()], rng, "P 1 21 1", (11, 12, 13, 90, 100, 90))
    inverted, points = ordered.copy(), ordered.positions.reshape(2, -1, 3)
    inverted.positions = (2 * points[:, :6].mean(axis=1, keepdims=True) - points + 0.15).reshape(-1, 3)
    path = write_cif(tmp_path / "measured.cif", ordered + inverted, [0.5] * 40)
    # The two rings are 0.26 Å apart, and a fit may take the ring of one part with the substituents of the other.
    assert best(path, ordered).rmsd15 < 0.15 and best(ordered, path).rmsd15 < 0.15
