"""The examples in docstrings, in the README, in the manual and in examples/ all run."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import close, public_objects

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
    assert expected in output_of(command)


def output_of(command):
    environment = os.environ | {"PYTHONUTF8": "1"}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_papers_tables_and_figures(tmp_path):
    script = ROOT / "benchmarks" / "paper.py"
    printed = output_of([sys.executable, script, "--largest", "100", "--figures", tmp_path])
    assert "| 5.3 | 100 | 4.68273+1.464311ε | 4.68+1.46ε | 69 | 69 |" in printed
    assert "x = (0.7071+0.2288ε, 0.7071-0.2288ε);" in printed
    rows = [line.split("|")[3:5] for line in printed.splitlines() if line.startswith("| n = ")]
    errors, printed_errors = np.array(rows, float).T.reshape(2, 2, 5)
    close(errors, printed_errors, 0.5)
    close(errors / errors[:, :1], [np.arange(1, 6) ** 2] * 2, 0.1)
    assert len(list(tmp_path.glob("*.png"))) == 2
