"""The examples in docstrings, in the README, in the manual and in examples/ all run."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import public_objects

import dualdtype as dd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
OWN = {
    name: value
    for name, value in public_objects().items()
    if callable(value) and value.__module__.startswith("dualdtype")
}


def run_examples(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    report = []
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    assert not result.failed, "".join(report)
    return result.attempted


@pytest.mark.parametrize("name", OWN)
def test_every_public_name_has_an_example_that_runs(name):
    text = inspect.getdoc(OWN[name])
    assert "Examples\n--------" in text
    assert run_examples(text, name, {"np": np, "dd": dd}) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    assert "```python" not in text, "write examples as pycon, so that they are run"
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    run_examples(examples, page.name, {"np": np, "dd": dd})
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("loggerhead.py", "0.945031"),
        ("credit_migration.py", "years to default"),
        ("pagerank_damping.py", "overtakes"),
    ],
)
def test_example_scripts(script, expected):
    command = [sys.executable, "-W", "error", ROOT / "examples" / script]
    assert expected in subprocess.run(command, capture_output=True, text=True, check=True).stdout
