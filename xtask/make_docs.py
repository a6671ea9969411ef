"""Writes the parts of the manual that come from the source. The package must be installed."""

import ast
import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
MODULES = ["meshfree", "meshfree.surface", "meshfree.domain", "meshfree.sklearn", "meshfree.dask"]
TOPICS = {
    "Files": ["io"],
    "Columns, dates and coordinate systems": ["data"],
    "Fits and their options": ["model", "kernels", "global", "local", "multipole"],
    "Targets and results": ["meshfree", "cli"],
    "Weights, integrals and PDEs": ["pde", "saddle", "polyspace"],
    "Limits": ["core", "linalg"],
    "Python": ["python"],
}
# Their text is help, or a summary, or has its own rows among the warnings.
NO_REFUSALS = {"notice.rs", "table.rs:options", "summary.rs:src", "scores.rs", "words.rs"}
# A comment, a raw string and a character may hold a quote, so they are matched and dropped.
RUST = re.compile(r"""//[^\n]*|r#".*?"#|'(?:\\.|[^'\\])'|"((?:\\.|[^"\\])*)\"""", re.S)
# The command's summaries have semicolons too.
SUMMARY = re.compile(r"; (coordinates …|values …|exact to degree|the samples are not)")


def rust_messages(path: Path) -> Iterator[str]:
    """The strings of a source file, with … for what is filled in."""
    for found in RUST.finditer(path.read_text().split("#[cfg(test)]")[0]):
        text = re.sub(r"\\\n\s*", "", found[1] or "").replace('\\"', '"')
        yield re.sub(r"\{[^{}]*\}", "…", text)


def python_messages(path: Path) -> Iterator[str]:
    """The strings that a source file raises or warns of, with … for what is filled in."""
    calls = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call))
    for node in (own for call in calls for own in call.args):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        yield "".join(str(own.value) if isinstance(own, ast.Constant) else "…" for own in parts)


def refusals(crates: list[str]) -> list[str]:
    texts: set[str] = set()
    for path in (own for crate in crates for own in ROOT.glob(f"crates/{crate}/src/**/*.rs")):
        if not {path.name, f"{path.name}:{path.parent.name}"} & NO_REFUSALS:
            texts.update(rust_messages(path))
    for path in ROOT.glob("python/meshfree/**/*.py") if "python" in crates else ():
        texts.update(python_messages(path))
    rows = set()
    for text in (own for own in texts if "\n" not in own):
        plain = text.replace("|", "\\|").replace("<", "&lt;").replace("`", "")
        cause, _, remedy = plain.partition("; ")
        if remedy and cause.strip("…: ") and not SUMMARY.search(text):
            rows.add(f"| {cause} | {remedy} |")
    return sorted(rows, key=lambda row: (row.lstrip("| …:").lower(), row))


def messages() -> str:
    page = (ROOT / "docs/messages.md").read_text().split("\n### ")[0]
    for topic, crates in TOPICS.items():
        rows = ["| The message says | What to do |", "| --- | --- |", *refusals(crates)]
        page += "\n".join([f"\n### {topic}\n", *rows, ""])
    return page


def prose(thing: Any) -> str:
    """Its docstring, with any example fenced."""
    blocks = inspect.cleandoc(thing.__doc__ or "").split("\n\n")
    return "\n\n".join(f"```pycon\n{own}\n```" if own.startswith(">>>") else own for own in blocks)


def call(name: str, function: Any) -> str:
    """Its signature, without the types."""
    signature = inspect.signature(function)
    given = (own for own in signature.parameters.values() if own.name != "self")
    bare = [own.replace(annotation=own.empty) for own in given]
    return f"`{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}`"


def entry(name: str, thing: Any) -> Iterator[str]:
    yield from (f"### {name}", call(name, thing), prose(thing))
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        if key.startswith("_") and key != "__call__":
            continue
        if isinstance(member, property | cached_property) and member.__doc__:
            yield from (f"#### `{name}.{key}`", prose(member))
        elif inspect.isroutine(own := getattr(thing, key)) and own.__module__.startswith(
            "meshfree"
        ):
            yield from (f"#### `{name}.{key}`", call(key, own), prose(own))


def reference() -> str:
    parts = ["# The Python package", "This page is made from the package's docstrings."]
    for module in map(importlib.import_module, MODULES):
        parts += [f"## {module.__name__}", prose(module)]
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        for name in (key for key in getattr(module, "__all__", own) if not key.startswith("_")):
            thing = getattr(module, name)
            if inspect.isclass(thing) and issubclass(thing, Warning):
                parts += [f"### {name}", prose(thing)]
            elif callable(thing):
                parts += entry(name, thing)
    return "\n\n".join(filter(None, parts)) + "\n"


PAGES = {"messages.md": messages, "python-reference.md": reference}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (ROOT / "docs" / page).write_text(text())
