"""Runs the sessions of the manual, and checks the output and the files that they promise."""

import os
import re
import shutil
import subprocess

import pytest
from helpers import LATDIST, ROOT, SAMPLES

ACTIVATED = os.environ | {"PATH": f"{LATDIST.parent}{os.pathsep}{os.environ['PATH']}"}
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```console" in page.read_text()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_sessions_show_real_output(tmp_path, page):
    session = "".join(re.findall(r"```console\n([^`]*)```", page.read_text()))
    commands = re.findall(r"^\$ (.*\n)", session, re.MULTILINE)
    for folder in (SAMPLES, ROOT / "docs"):
        shutil.copytree(folder, tmp_path / folder.name)
    done = subprocess.run(
        ["bash", "-ec", "".join(commands)], cwd=tmp_path, env=ACTIVATED, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert commands and done.stdout == re.sub(r"^\$ .*\n", "", session, flags=re.MULTILINE)
    if page.name == "tutorial.md":
        pictures = re.findall(r"`(\S+\.png)`", page.read_text())
        assert len(pictures) == 5 and all((tmp_path / "my-tutorial" / name).stat().st_size for name in pictures)
        assert "warning" not in done.stderr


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
