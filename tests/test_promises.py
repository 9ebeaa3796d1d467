"""The check of released promises notices a break, and lets an addition pass."""

import shutil

import pytest
from oracle import ROOT

import discopt as do

pytest.importorskip("griffe", reason="needs the test extra")
import promises


def edited(folder, replacements):
    """A copy of the package with each piece of text replaced wherever it occurs."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "discopt", folder / "discopt", ignore=ignored)
    for old, new in replacements.items():
        holders = [path for path in folder.rglob("*.py") if old in path.read_text("utf-8")]
        assert holders
        for path in holders:
            path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    return folder


def test_each_change_to_the_api_is_a_break(tmp_path):
    changes = {
        "time_limit": "seconds_allowed",
        "patience": "tolerance",
        "    label: str = ": "    extra: int = 0\n    label: str = ",
        "def summary(": "def digest(",
    }
    breaks = "\n".join(promises.api_breaks(ROOT, edited(tmp_path, changes)))
    assert "minimize: Parameter was removed" in breaks
    assert "GlobalDriver.__init__: Parameter was removed" in breaks
    assert "Proposal.__init__: Positional parameter was moved" in breaks
    assert "Result.summary: Public object was removed" in breaks


def test_a_new_keyword_is_no_break(tmp_path):
    change = {"    prove: bool = False,": "    prove: bool = False, loud: bool = False,"}
    assert promises.api_breaks(ROOT, edited(tmp_path, change)) == []


def test_a_renamed_flag_is_a_break(tmp_path, monkeypatch):
    monkeypatch.setattr(promises, "COMMANDS", ["solve"])
    later = edited(tmp_path, {'"--seed"': '"--random-seed"'})
    assert promises.flag_breaks(ROOT, later) == ["discopt solve: --seed is gone"]


def test_the_defaults_that_factories_make():
    """The comparison of signatures does not run them."""
    for part in (do.Annealing, do.KickEscape, do.SteepestDescent, do.TabuSearch):
        assert part() == part(do.CoordinateNeighborhood())
    assert do.FirstImprovement() == do.FirstImprovement(do.DoublingNeighborhood())
