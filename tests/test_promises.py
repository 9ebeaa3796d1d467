"""The check of released promises notices a break, and lets an addition pass."""

import shutil

import pytest
from oracle import ROOT

import discopt as do

pytest.importorskip("griffe", reason="needs the test extra")
import promises


@pytest.fixture
def edited(tmp_path):
    """A copy of the package with one piece of text replaced wherever it occurs."""

    def edit(old, new):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "discopt", tmp_path / "discopt", ignore=ignored)
        holders = [path for path in tmp_path.rglob("*.py") if old in path.read_text("utf-8")]
        assert holders
        for path in holders:
            path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
        return tmp_path

    return edit


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ("time_limit", "seconds_allowed", "minimize: Parameter was removed"),
        ("patience", "tolerance", "GlobalDriver.__init__: Parameter was removed"),
        ("    label: str = ", "    extra: int = 0\n    label: str = ", "parameter was moved"),
        ("def summary(", "def digest(", "Result.summary: Public object was removed"),
    ],
)
def test_a_change_to_the_api_is_a_break(edited, old, new, broken):
    assert broken in "\n".join(promises.api_breaks(ROOT, edited(old, new)))


def test_a_new_keyword_is_no_break(edited):
    later = edited("    prove: bool = False,", "    prove: bool = False, loud: bool = False,")
    assert promises.api_breaks(ROOT, later) == []


def test_a_renamed_flag_is_a_break(edited, monkeypatch):
    monkeypatch.setattr(promises, "COMMANDS", ["solve"])
    later = edited('"--seed"', '"--random-seed"')
    assert promises.flag_breaks(ROOT, later) == ["discopt solve: --seed is gone"]


def test_the_defaults_that_factories_make():
    """The comparison of signatures does not run them."""
    for part in (do.Annealing, do.KickEscape, do.SteepestDescent, do.TabuSearch):
        assert part() == part(do.CoordinateNeighborhood())
    assert do.FirstImprovement() == do.FirstImprovement(do.DoublingNeighborhood())
