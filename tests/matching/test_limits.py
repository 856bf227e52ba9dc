"""Presets, one volume, and what is said of a near call."""

import json
import pickle
import signal
import subprocess
import sys
import time

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from disguises import enlarged, mirrored, random_crystal, rattled, rewritten, strained
from helpers import rows_of, run
from processes import wait_for
from tied_landscapes import invoke

from latdist_cli import InputError, cdist, dedupe, match, neighbors, why_no_match
from latdist_cli.cli.pair import pair

BLACK, GOLDEN = bulk("SmS", "rocksalt", 5.97), bulk("SmS", "rocksalt", 5.70)


def paired(tmp_path, capsys, first, second, *options):
    for name, atoms in (("a", first), ("b", second)):
        ase.io.write(tmp_path / f"{name}.xyz", atoms)
    invoke(pair, tmp_path / "a.xyz", tmp_path / "b.xyz", "--atoms", "--json", *options)
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def test_presets_and_the_flags_that_win_over_them():
    found = match(BLACK, GOLDEN)
    assert len(found) == 3 and pickle.loads(pickle.dumps(found)).strain == pytest.approx(np.log(5.97 / 5.70))
    assert match(BLACK, GOLDEN, preset="strict") is None
    assert match(BLACK, GOLDEN, preset="strict", strain=0.05) == found
    rng = np.random.default_rng(0)
    crystal = random_crystal(rng, 9, ["C", "O", "H"])
    other = strained(rattled(crystal[crystal.numbers > 1], 0.4, rng), 1.07)
    for options, kept in (({}, 2), ({"within": 0.05}, 2), ({"ignore": ()}, 2), ({"mirror": False}, 1)):
        rows = dedupe([crystal, other], **({"preset": "molecular"} | options if options else {}))
        assert len({row.cluster for row in rows}) == kept
    with pytest.raises(InputError, match="preset must be one of"):
        match(BLACK, GOLDEN, preset="loose")


def test_the_summary_states_the_limits_and_the_margin(tmp_path):
    ase.io.write(tmp_path / "SmS.xyz", [BLACK, GOLDEN, BLACK.repeat(2)])
    told = run("dedupe", "SmS.xyz", "-o", "out", cwd=tmp_path).stderr
    assert "--shift 0.3 --strain 0.1 --within 0.05; 1 merge went beyond" in told and "--preset strict" in told
    rows = rows_of((tmp_path / "out/clusters.csv").read_text())
    assert [(row["strain"], row["copies"]) for row in rows] == [("0.0000", "3"), ("0.0463", "3"), ("0.0000", "3")]
    told = run("dedupe", "SmS.xyz", "-o", "out", "--preset", "strict", "--within", 0, cwd=tmp_path).stderr
    assert "--shift 0.05 --strain 0.02 --within 0\n" in told and "kept 2 of 3" in told


def test_at_the_same_volume_shifts_are_in_angstroms_of_the_mean():
    rng = np.random.default_rng(1)
    crystal = random_crystal(rng, 8)
    large = strained(rattled(enlarged(crystal, rng), 0.1, rng), 1.44)
    assert match(crystal, large) is None
    for first, second in ((crystal, large), (large, crystal)):
        found = match(first, second, same_volume=True)
        assert (found.max_shift, found.strain) == pytest.approx((0.12, 0), abs=1e-5)
        assert match(first, second, same_volume=True, shift=0.119) is None
    assert [row.representative for row in dedupe([crystal, large], same_volume=True)] == ["0", "0"]
    (row,) = neighbors(crystal, k=1, against=large, atoms=True, same_volume=True)
    assert len(row) == 3 and row.max_shift == pytest.approx(0.12, abs=1e-5)


def test_why_there_is_no_match():
    rng = np.random.default_rng(2)
    crystal = random_crystal(rng, 9, ["C", "O", "H"])
    bent = crystal.copy()
    bent.positions[2] += [0.6, 0, 0]
    assert why_no_match(crystal, crystal) is None
    assert why_no_match(crystal, rattled(crystal[:], 0.42, rng), ignore="N").startswith(
        "the nearest fit moves an atom by 0.42 Å; the limit is 0.3"
    )
    assert (
        why_no_match(crystal, strained(crystal, np.exp(0.15)))
        == "the nearest fit strains the cell by 0.15; the limit is 0.1"
    )
    assert "0.303 Å" in why_no_match(BLACK, rattled(BLACK, 0.303, rng))
    assert why_no_match(crystal, bent).endswith("they match with --ignore H")
    assert why_no_match(crystal, crystal[crystal.numbers > 1]) == (
        "the compositions differ (C1 H1 O1, and C1 O1); only the hydrogens stand in the way: they match with --ignore H"
    )
    assert why_no_match(crystal, mirrored(crystal), mirror=False) == "only a mirror image matches"
    assert "strain" not in why_no_match(bulk("Cu"), bulk("Cu", "hcp", 2.55))


def test_pair_says_when_dedupe_would_not_join_a_match(tmp_path, capsys):
    wide = strained(BLACK, 1.08)
    assert "0.08 apart in d_s, and --within is 0.05" in paired(tmp_path, capsys, BLACK, wide)[1]
    assert "dedupe" not in paired(tmp_path, capsys, BLACK, wide, "--preset", "molecular")[1]


@pytest.mark.parametrize("sizes", [(1, 1), (1, (2, 1, 1)), ((3, 1, 1), (1, 2, 1))])
def test_the_correspondence_gives_the_reported_shifts(tmp_path, capsys, sizes):
    rng = np.random.default_rng(3)
    crystal = random_crystal(rng, 6)
    given = [
        rewritten(rattled(each.repeat(n), 0.1, rng), rng)
        for each, n in zip((crystal, mirrored(crystal)), sizes, strict=True)
    ]
    report = paired(tmp_path, capsys, *given)[0]
    found = report["correspondence"]
    first, second, partners = found["first"], found["second"], found["partners"]
    assert sorted(partners) == list(range(len(partners))) and not found["keeps_hand"]
    assert first["elements"] == [second["elements"][k] for k in partners]
    steps = np.array(second["positions"])[partners] - np.array(first["positions"]) @ found["map"] - found["translation"]
    shifts = np.linalg.norm((steps - np.rint(steps)) @ second["basis"], axis=1)
    assert (shifts.max(), np.sqrt(np.mean(shifts**2))) == pytest.approx((report["max_shift"], report["rmsd"]), abs=1e-5)
    for side, atoms in zip((first, second), given, strict=True):
        listed = Atoms(side["elements"], scaled_positions=side["positions"], cell=side["basis"], pbc=True)
        assert match(listed, atoms, mirror=False).max_shift < 1e-5


def test_every_function_takes_the_options_of_read():
    cubic = bulk("Cu", cubic=True)
    assert cdist(cubic, bulk("Cu"), "d_s", lattice="cell")[0, 0] > 0.5 > cdist(cubic, bulk("Cu"), "d_s")[0, 0]
    with pytest.warns(UserWarning, match="skipped"):
        assert len(dedupe([cubic, "missing.cif"], skip_bad=True)) == 1
    with pytest.raises(TypeError, match="shfit"):
        match(cubic, cubic, shfit=1)
    with pytest.raises(ValueError, match="needs atoms=True"):
        neighbors([cubic, cubic], k=1, shift=0.1)


LONG_PAIR = """
import numpy as np, latdist_cli, ase.build
from latdist_cli.matching import matcher
matcher.ENOUGH_WORK, fill = 10**15, matcher.Matcher.fill
matcher.Matcher.fill = lambda *args, **more: print(flush=True) or fill(*args, **more)
pair = [ase.build.bulk("Cu", cubic=True).repeat(20) for _ in range(2)]
for seed, atoms in enumerate(pair):
    atoms.rattle(0.02, seed)
try:
    latdist_cli.dedupe(pair, jobs=2)
except KeyboardInterrupt:
    print("stopped")
"""


def test_ctrl_c_ends_a_pair_that_would_take_many_minutes():
    """Python waits for its threads at the exit, so the kernel itself has to return."""
    with subprocess.Popen([sys.executable, "-c", LONG_PAIR], stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            wait_for(lambda: process.poll() is not None)
            assert process.stdout.read().strip() == "stopped"
        finally:
            process.kill()
