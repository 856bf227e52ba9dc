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


@pytest.mark.parametrize("page", ["README.md", "docs/duplicates.md", "docs/find.md"])
def test_sessions_show_real_output(tmp_path, page):
    session = "".join(re.findall(r"```console\n([^`]*)```", (ROOT / page).read_text()))
    commands = re.findall(r"^\$ (.*\n)", session, re.MULTILINE)
    for folder in (SAMPLES, ROOT / "docs/zinc_sulfide", ROOT / "docs/molecules"):
        shutil.copytree(folder, tmp_path / folder.relative_to(ROOT))
    done = subprocess.run(
        ["bash", "-ec", "".join(commands)], cwd=tmp_path, env=ACTIVATED, capture_output=True, check=True
    )
    assert commands and done.stdout.decode() == re.sub(r"^\$ .*\n", "", session, flags=re.MULTILINE)


def test_every_link_in_the_manual_leads_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings], (
                page.name,
                anchor,
            )
