"""Runs the commands of the tutorial and the README, and checks the output and the files that they promise."""

import os
import re
import shutil
import subprocess

import pytest
from helpers import LATDIST, ROOT, SAMPLES

STEP = re.compile(r"```sh\n([^`]*)```(?:\s*```text\n([^`]*)```)?")
ACTIVATED = os.environ | {"PATH": f"{LATDIST.parent}{os.pathsep}{os.environ['PATH']}"}
DISTANCE = re.compile(r"\b\d\.\d{6}$", re.MULTILINE)


def test_the_tutorial_does_what_it_says(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text()
    steps = STEP.findall(text)
    shutil.copytree(ROOT / "docs/tutorial", tmp_path / "docs/tutorial")
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", "echo END\n".join(commands for commands, _ in steps)],
        cwd=tmp_path,
        env=ACTIVATED,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    for (_, shown), printed in zip(steps, done.stdout.split("END\n"), strict=True):
        if shown:  # a distance is only promised within the tolerance
            assert DISTANCE.sub("", printed) == DISTANCE.sub("", shown)
            values, promised = ([float(x) for x in DISTANCE.findall(each)] for each in (printed, shown))
            assert values == pytest.approx(promised, abs=1e-4)
    files = re.findall(r"`(out/\S+|\S+\.png)`", text)
    assert len(files) == 5
    assert all((tmp_path / "my-tutorial" / name).stat().st_size for name in files)
    assert len(list((tmp_path / "my-tutorial/meshes").glob("*.off"))) == 10


def test_the_readme_shows_real_output(tmp_path):
    (session,) = re.findall(r"```console\n([^`]*)```", (ROOT / "README.md").read_text())
    commands = re.findall(r"^\$ (.*\n)", session, re.MULTILINE)
    shutil.copytree(SAMPLES, tmp_path / "sample_cifs")
    done = subprocess.run(
        ["bash", "-ec", "".join(commands)], cwd=tmp_path, env=ACTIVATED, capture_output=True, check=True
    )
    assert done.stdout.decode() == re.sub(r"^\$ .*\n", "", session, flags=re.MULTILINE)
