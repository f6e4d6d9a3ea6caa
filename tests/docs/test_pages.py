"""Run the code blocks of the README and the manual, and the example notebooks.

The blocks of a page run in order, in one namespace and one empty folder. ``setup/<page>.py`` runs
first, to write the files that the page's reader would have. Of shell blocks, the ``eegspeed``
commands run; the others install, test or benchmark this project.
"""

import glob
import os
import re
import runpy
import shlex
import sys
import types
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield code
        else:
            lines = code.replace("\\\n", " ").splitlines()
            yield from (shlex.split(x, comments=True) for x in lines if x.startswith("eegspeed "))


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    setup = Path(__file__).parent / "setup" / f"{page.stem}.py"
    if setup.exists():
        runpy.run_path(str(setup), run_name="__main__")
    module = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)
    for step in steps(page):
        if isinstance(step, str):
            exec(compile(step, page.name, "exec"), vars(module))
        else:
            from sklearn_eegspeed.cli import main

            words = [match for word in step[1:] for match in sorted(glob.glob(word)) or [word]]
            assert main(words) == 0


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600, kernel_name="python3")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
