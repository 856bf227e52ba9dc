"""The comparison of atoms, against known shifts, brute force and pymatgen."""

import itertools

import gemmi
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from crystals import cif, cube, write
from disguises import decoys, disguises, enlarged, mirrored, random_crystal, rattled, rewritten, strained
from helpers import run
from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.io.ase import AseAtomsAdaptor

from latdist_cli import InputError, match


@pytest.mark.parametrize("seed", range(12))
def test_known_shifts_are_measured_in_any_cell(seed):
    rng = np.random.default_rng(seed)
    parent = random_crystal(rng)
    exact = enlarged(parent, rng) if seed % 2 else parent
    noisy = rattled(exact, 0.25, rng)
    rmsd = np.sqrt(((noisy.positions - exact.positions) ** 2).sum(axis=1).mean())
    for pair in itertools.permutations([rewritten(parent, rng), rewritten(noisy, rng)]):
        assert match(*pair) == (pytest.approx(rmsd, abs=1e-4), pytest.approx(0.25, abs=1e-4), False)
        assert match(*pair, shift=0.249) is None


@pytest.mark.parametrize(("one", "other"), [((2, 1, 1), (3, 1, 1)), ((2, 1, 1), (1, 2, 1)), ((4, 1, 1), (2, 1, 2))])
def test_two_noisy_supercells_are_compared_in_a_common_cell(one, other):
    rng = np.random.default_rng(20)
    parent, common = random_crystal(rng, 6), np.lcm(one, other)
    first, second = (rattled(parent.repeat(size), 0.1, rng) for size in (one, other))
    moves = [
        np.tile((noisy.positions - parent.repeat(size).positions).reshape(*size, 6, 3), (*common // size, 1, 1))
        for noisy, size in ((first, one), (second, other))
    ]
    placings = itertools.product(*map(range, common))
    least = min(np.linalg.norm(moves[0] - np.roll(moves[1], by, (0, 1, 2)), axis=-1).max() for by in placings)
    assert match(rewritten(first, rng), rewritten(second, rng)).max_shift == pytest.approx(least, abs=1e-4)


def test_a_mirror_image_is_flagged_only_if_nothing_else_matches():
    rng = np.random.default_rng(21)
    chiral = random_crystal(rng, 9)
    assert match(chiral, rewritten(mirrored(chiral), rng)).mirrored
    assert match(chiral, rewritten(mirrored(chiral), rng), mirror=False) is None
    nearly_achiral = rattled(chiral[:4] + mirrored(chiral[:4]), 0.08, rng)
    assert match(nearly_achiral, mirrored(nearly_achiral))[1:] == (pytest.approx(0, abs=1e-5), False)
    assert 0.01 < match(nearly_achiral, mirrored(nearly_achiral), mirror=False).max_shift <= 0.16


@pytest.mark.parametrize("sign", [1, -1])
def test_strain_limits_the_principal_stretches(sign):
    crystal = random_crystal(np.random.default_rng(22))
    assert match(crystal, strained(crystal, np.exp([0.099 * sign, 0, -0.05]))).max_shift < 1e-5
    assert match(crystal, strained(crystal, np.exp([0.101 * sign, 0, 0]))) is None
    assert match(crystal, rewritten(crystal, np.random.default_rng(0)), strain=0)


@pytest.mark.parametrize("seed", range(10))
def test_crowded_atoms_are_assigned_as_brute_force_would(seed):
    """Atoms that stand closer than the shift, so that the nearest partner may be the wrong one."""
    rng = np.random.default_rng(seed)
    frame = Atoms("SNO", [[0, 0, 0], [3, 0, 0], [0, 4, 1]], cell=[9, 12, 15], pbc=True)
    first = frame + Atoms("H4", 6 + rng.uniform(-0.5, 0.5, (4, 3)))
    second = rattled(first, 0.45, rng)
    steps = [second.positions[[0, 1, 2, *order]] - first.positions for order in itertools.permutations(range(3, 7))]
    least = min(np.linalg.norm(each - each.mean(axis=0), axis=1).max() for each in steps)
    assert match(first, rewritten(second, rng), shift=0.5).max_shift == pytest.approx(least, abs=1e-4)


def test_large_and_symmetric_crystals():
    rng, copper = np.random.default_rng(23), bulk("Cu", cubic=True)
    snapshot = rattled(copper.repeat((3, 5, 7)), 0.1, rng)
    assert match(bulk("Cu"), snapshot).max_shift == pytest.approx(0.1, abs=1e-4)
    assert match(snapshot, rewritten(snapshot, rng)).max_shift < 1e-4
    assert match(copper, snapshot[1:]) is None
    slab = Atoms("C2", [[0, 0, 0], [1.42, 0, 0]], cell=[[2.13, 1.23, 0], [2.13, -1.23, 0], [0, 0, 60]], pbc=True)
    assert match(slab, rattled(slab.repeat((11, 1, 1)), 0.1, rng), strain=0.01).max_shift == pytest.approx(
        0.1, abs=1e-4
    )


def test_occupancies_count_and_elements_can_be_ignored(tmp_path):
    def crystal(name, share, *more):
        return write(tmp_path / f"{name}.cif", cube(5, atoms=[("Fe", 0, 0, 0, share), ("O", 0.5, 0.4, 0.1), *more]))

    plain, wet = crystal("plain", 1), crystal("wet", 1, ("H", 0.2, 0.2, 0.2), ("D", 0.3, 0.2, 0.2))
    assert match(plain, crystal("half", 0.5)) is None
    assert match(plain, wet) is None
    assert match(plain, wet, ignore="h").max_shift < 1e-5
    with pytest.raises(InputError, match="leaves no atoms"):
        match(plain, plain, ignore=["Fe", "O"])
    with pytest.raises(InputError, match="not the symbol"):
        match(plain, plain, ignore="water")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cif(), "none that can be read"),
        (cif(atoms=[("Qz", 0, 0, 0)]), "element of the atoms 'Qz'"),
        (cif(group="P 21 21 21", operators=["x,y,z"], atoms=[("C", 0.1, 0.2, 0.3)]), "not all known"),
    ],
)
def test_doubtful_atoms_are_never_compared(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"x\.cif.*{cause}.*latdist cluster"):
        match(write(tmp_path / "x.cif", text), bulk("Cu"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(30, 34))
def test_structure_matcher_agrees(seed):
    """On the pairs that are well clear of both programs' limits."""
    rng = np.random.default_rng(seed)
    crystal = random_crystal(rng, 6, ["C", "O"])
    moved, replaced, _, vacant = decoys(crystal, rng)
    shuffled = crystal.copy()
    shuffled.set_scaled_positions(rng.random((6, 3)))
    stol = 0.3 / (crystal.get_volume() / 6) ** (1 / 3)
    matcher = StructureMatcher(0.1, stol, 5, primitive_cell=False, scale=False, attempt_supercell=True)
    for other, same in [
        *((x, True) for x in disguises(crystal, rng)[:5]),
        *((x, False) for x in (moved, replaced, vacant, shuffled)),
    ]:
        theirs = matcher.get_rms_dist(*map(AseAtomsAdaptor.get_structure, (other, crystal)))
        ours = match(crystal, other)
        assert (ours is not None) == (theirs is not None and theirs[1] < stol) == same
        assert not same or ours.max_shift == pytest.approx(theirs[1] * 0.3 / stol, abs=0.005)


def test_a_wider_shift_gives_no_worse_a_match():
    rng, copper = np.random.default_rng(24), bulk("Cu", cubic=True).repeat((2, 2, 4))
    pair = rattled(copper, 0.1, rng), rattled(copper, 0.1, rng)
    assert match(*pair, shift=1) == match(*pair) is not None


def test_a_chain_in_a_wide_vacuum_matches_its_noisy_supercell():
    chain = Atoms("CN", [[0, 0, 0], [1.1, 0, 0]], cell=[2.5, 100, 100], pbc=True)
    noisy = rattled(chain.repeat((2, 1, 1)), 0.05, np.random.default_rng(25))
    assert match(chain, noisy).max_shift == pytest.approx(0.05, abs=0.005)


def test_tied_partners_in_a_crowded_symmetric_crystal_are_settled(tmp_path):
    crowded = write(tmp_path / "x.cif", cube(5.2, group="F m -3 m", atoms=[("Si", 0.11, 0.23, 0.37)]))
    assert "max_shift\t0.0000" in run("pair", crowded, crowded, "--atoms", timeout=600).stdout


@pytest.mark.parametrize("place", [(0.2, 0, 0), (0, 0.8, 0), (0.7, 0.5, 1)])
@pytest.mark.parametrize("rows", [(("Fe2+", 0.5), ("Fe3+", 0.5)), (("Fe", 0.3), ("Fe", 0.7))])
def test_the_parts_of_a_site_add_up_at_any_equivalent_position(tmp_path, place, rows):
    def crystal(name, *atoms):
        text = cube(10, group="F m -3 m", atoms=[(f"A {kind}", *rest) for kind, *rest in [("O", 0, 0, 0), *atoms]])
        return write(tmp_path / f"{name}.cif", text.replace("_atom_site_type", "_atom_site_label\n_atom_site_type"))

    (first, share), (second, rest) = rows
    mixed, full = crystal("mixed", (first, 0.2, 0, 0, share), (second, *place, rest)), crystal("full", ("Fe", *place))
    assert match(mixed, full).max_shift < 1e-5
    assert match(gemmi.read_small_structure(mixed), full).max_shift < 1e-5
    listed_twice = crystal("twice", (first, 0, 0, 0.2, share), (first, *place, share))
    assert match(listed_twice, crystal("once", (first, *place, share))).max_shift < 1e-5
