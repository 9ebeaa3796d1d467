"""Every example, and every code block of the docs, runs."""

import re
import shlex
import subprocess
import sys

import pytest
from oracle import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_shell_blocks(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    ci = (ROOT / ".ci" / "run").read_text()
    for line in "".join(block for page in PAGES for block in blocks(page, "sh")).splitlines():
        if line not in ci:
            command = [sys.executable, "-m", *shlex.split(line)]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            assert (done.returncode, done.stderr) == (0, ""), line


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples(script):
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout


def test_the_papers_examples_need_no_compiler():
    code = (
        "import sys, discopt as do; from paper_examples import EXAMPLES\n"
        "assert not {'numba', 'rich', 'loky', 'dimod', 'matplotlib'} & set(sys.modules)\n"
        "for f in EXAMPLES.values(): do.minimize(f), do.presets.algorithm_3_1().minimize(f)\n"
        "do.minimize(lambda x: x @ x, bounds=[(-5, 5)] * 3)\n"
        "assert 'numba' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT / "examples").returncode == 0
