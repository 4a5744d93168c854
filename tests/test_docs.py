"""Every example in the README, the manual and the notebooks runs, and prints what it says."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import wfexact as wf

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
needs_bash = pytest.mark.skipif(shutil.which("bash") is None, reason="bash is not installed")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name
    )


def shell(command, folder):
    script = f'set -o pipefail; wfexact() {{ "$PYTHON" -m wfexact "$@"; }}; {command}'
    environment = {**os.environ, "PYTHON": sys.executable, "PYTHONPATH": str(Path(wf.__file__).parent.parent)}
    return subprocess.run(
        ["bash", "-c", script],
        cwd=folder,
        env=environment,
        check=True,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ).stdout


@pages_with("pycon")
def test_python_examples(page):
    failed, tried = doctest.testfile(
        str(page), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8"
    )
    assert tried and not failed


@needs_bash
@pages_with("console")
def test_command_examples(page, tmp_path):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, expected = example.split("\n", 1)
        printed = shell(command, tmp_path)
        assert doctest.OutputChecker().check_output(
            expected, printed, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        ), printed


@needs_bash
def test_the_readmes_first_command(tmp_path):
    printed = shell(blocks(PAGES[0], "sh")[0].removeprefix("pip install . && "), tmp_path)
    promised = re.findall(r"-?\d+\.\d{25,}", PAGES[0].read_text(encoding="utf-8"))
    assert len(promised) == 2 and all(number in printed for number in promised)


def test_the_format_example(tmp_path):
    (tmp_path / "cases.json").write_text(blocks(ROOT / "docs/reference.md", "json")[0])
    assert wf.read_cases(tmp_path / "cases.json") == wf.reference_cases(tmp_path / "cases.json", digits=5)


def test_links_and_public_names():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8").splitlines()
    assert [name for name in wf.__all__ if f"::: wfexact.{name}" not in reference] == []


def test_every_public_name_and_method_has_an_example():
    inherited = {"count", "index", "substituted", "symbols", "add_note", "with_traceback"}
    for name in set(wf.__all__) - {"delta", "delta_prime", "Delta"}:
        public = getattr(wf, name)
        members = inspect.getmembers(public, lambda m: inspect.isroutine(m) or isinstance(m, property))
        own = [member for key, member in members if not key.startswith("_") and key not in inherited]
        for item in [public, *own]:
            assert ">>>" in (item.__doc__ or ""), (name, item)


def printed_by(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    texts = (
        o.text if o.get("name") == "stdout" else o.data["text/plain"] if "execution_count" in o else ""
        for o in outputs
    )
    return "".join(texts)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_print_what_is_stored(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    # Importing moments here would change mpmath's and NumPy's settings for every later test.
    if "moments" in path.stem and find_spec("moments") is None:
        pytest.skip("moments-popgen is not installed")
    stored, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    nbclient.NotebookClient(fresh, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    # Uncertified doubles may differ between machines.
    for notebook in (stored, fresh):
        notebook.cells = [cell for cell in notebook.cells if "float64" not in cell.metadata.get("tags", ())]
    assert printed_by(fresh) == printed_by(stored) != ""


@needs_bash
@pytest.mark.parametrize(
    ("language", "tool", "name", "command"),
    [
        ("python", "bash", "test_mine.py", '"$PYTHON" -m pytest -q test_mine.py'),
        ("r", "Rscript", "mine.R", "Rscript mine.R"),
        ("c", "cc", "mine.c", "cc -Wall -Werror mine.c -lm && ./a.out"),
        ("c", "c++", "mine.cpp", "c++ -Wall -Werror mine.cpp && ./a.out"),
    ],
)
def test_each_recipe_passes_the_right_formula_and_fails_a_wrong_one(tmp_path, language, tool, name, command):
    if shutil.which(tool) is None:
        pytest.skip(f"{tool} is not installed")
    page = ROOT / "docs/recipes.md"
    shell(blocks(page, "console")[0].replace("$ ", ""), tmp_path)
    (source,) = blocks(page, language)
    (tmp_path / name).write_text(source)
    shell(command, tmp_path)
    (tmp_path / name).write_text(source.replace("(n - 1)", "(n - 1.001)"))
    with pytest.raises(subprocess.CalledProcessError):
        shell(command, tmp_path)
