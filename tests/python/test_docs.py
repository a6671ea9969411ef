"""The manual's examples run, print what it shows, and draw its pictures.

With MESHFREE_WRITE_DOCS=1, the pages get what is printed and drawn.
"""

import contextlib
import io
import os
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MAKER = runpy.run_path(str(ROOT / "xtask/make_docs.py"))
IS_WRITING = "MESHFREE_WRITE_DOCS" in os.environ
BLOCK = re.compile(r"```(python|sh)\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.S)
# These show public data, which is not in the repository.
FROM_ELSEWHERE = {"albatite.png", "docs/beside.png"}


def printed(language, code):
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as out:
            exec(compile(code, "the manual", "exec"), {})
        return out.getvalue()
    # The installed command stands in for the one that Cargo would build.
    code = re.sub(
        r"(?m)^(cargo|pip) .*", "", code.replace("cargo run --profile quick -- ", "meshfree ")
    )
    done = subprocess.run(["sh", "-ec", f"exec 2>&1\n{code}"], stdout=subprocess.PIPE, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def words(text):
    """Times and last digits vary from one processor to another."""
    return re.sub(r"-?\d[\d.]*(e-?\d+)?", " ", text).split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")

    def run(block):
        language, code, shown = block.groups()
        found = printed(language, code)
        if shown is None:
            return block[0]
        assert IS_WRITING or words(found) == words(shown)
        return f"```{language}\n{code}```\n\n```text\n{found}```\n"

    text = BLOCK.sub(run, page.read_text())
    for picture in set(re.findall(r"\]\((\S+\.png)\)", text)) - FROM_ELSEWHERE:
        assert Path(picture).exists(), f"no command on the page draws {picture}"
        if IS_WRITING:
            shutil.copy(picture, page.parent)
    if IS_WRITING:
        page.write_text(text)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_script_checks_itself(script):
    runpy.run_path(str(script))


@pytest.mark.parametrize("page", MAKER["PAGES"])
def test_a_page_that_comes_from_the_source_is_current(page):
    assert (ROOT / "docs" / page).read_text() == MAKER["PAGES"][page](), "run xtask/make_docs.py"


def test_every_warning_has_a_remedy_and_every_remedy_a_warning():
    listed = re.findall(r'(?m)^\| "(.*?)" \| \w', (ROOT / "docs/messages.md").read_text())
    files = ROOT.glob("crates/*/src/notice.rs")
    texts = [text for path in files for text in MAKER["rust_messages"](path)]
    pieces = ("raise epsilon", "but is not sure", "a mesh of it")
    warnings = [text for text in texts if len(text.split()) > 5 and not text.startswith(pieces)]
    assert len(warnings) > 50
    assert [text for text in warnings if not any(own in text for own in listed)] == []
    assert [own for own in listed if not any(own in text for text in texts)] == []


def test_every_doc_comment_names_its_subject():
    sources = [*ROOT.glob("crates/**/*.rs"), *ROOT.glob("python/**/*.py")]
    vague = re.compile(r'(?m)^\s*(///|//!|""") ?(The same|Likewise)')
    assert [path for path in sources if vague.search(path.read_text())] == []
