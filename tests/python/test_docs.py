"""The examples of the README and of `docs/` run."""

import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = [
    (page.name, *block)
    for page in PAGES
    for block in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.S)
]


@pytest.mark.parametrize(("page", "language", "code"), BLOCKS, ids=[block[0] for block in BLOCKS])
def test_example(page, language, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    if language == "python":
        exec(compile(code, page, "exec"), {})
    else:
        # The installed command stands in for the one that Cargo would build.
        code = code.replace("cargo run --profile quick -- ", "meshfree ")
        subprocess.run(["sh", "-ec", re.sub(r"(?m)^(cargo|pip) .*", "", code)], check=True)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_script_checks_itself(script):
    runpy.run_path(str(script))
