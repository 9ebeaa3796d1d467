"""Results under constraints: saved, checked, plotted, and as the command reports them."""

import json
import math

import attrs
import numpy as np
import pytest
from oracle import ROOT
from scipy.optimize import LinearConstraint, NonlinearConstraint

import discopt as do
from discopt.cli import main
from discopt.constraints import _unbounded as unbounded
from discopt.formats._json.layout import plain
from discopt.objectives.constrained import ConstrainedObjective

FIXTURES = ROOT / "tests" / "fixtures"
CREW, CLASH = str(FIXTURES / "crew.lp"), str(FIXTURES / "clash.lp")


def saved(name):
    return do.load_result(FIXTURES / f"{name}.v2.json", do.read(FIXTURES / f"{name}.lp").objective)


def test_version_2_files_still_load():
    crew, clash = saved("crew"), saved("clash")
    assert (crew.feasible, crew.fun, crew.violation, crew.broken) == (True, 26, 0, ())
    assert crew.trace[0].violation == 9
    assert (clash.feasible, clash.violation, clash.broken) == (False, 1.5, ("least",))
    assert (clash.fun, clash.bound, clash.stop_reason) == (-math.inf, -math.inf, "infeasible")


def test_version_3_files_still_load():
    result = do.load_result(FIXTURES / "crew.v3.json", do.read(CREW).objective)
    assert (result.fun, result.bound, result.proven, result.sense) == (26, 26, True, "max")
    assert result.named == {"early": 0, "late": 5, "night": 2}
    assert [entry.violation for entry in result.trace[:2]] == [9, 0]


def test_version_1_files_have_no_violation():
    result = do.load_result(FIXTURES / "dual.v1.json")
    assert (result.feasible, result.broken, result.trace[0].violation) == (True, (), 0)


@pytest.mark.parametrize("solve", [do.minimize, do.maximize])
@pytest.mark.parametrize("least", [1, 9])
@pytest.mark.parametrize(
    "constraint",
    [
        lambda least: LinearConstraint([[1, 1]], least),
        lambda least: NonlinearConstraint(sum, least, np.inf),
    ],
)
def test_a_result_comes_back_whole(tmp_path, solve, least, constraint):
    f = ConstrainedObjective(do.qubo([[1, 2], [0, -3]]), constraint(least))
    result = solve(f, seed=0, time_limit=0.2)
    do.save_result(path := tmp_path / "result.json", result, f)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    assert result.feasible == (least == 1)
    assert plain(do.load_result(path, f)) == plain(result)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("5 early", "6 early"),
        ("2.5 night", "2.4 night"),
        ("<= 23", "<= 24"),
        ("20 <=", "19 <="),
        ("late * night", "late ^ 2"),
        ("early <= 5", "early <= 6"),
        (" early <= 5\n", ""),
        ("Bounds", " more: early + late <= 99\nBounds"),
    ],
)
def test_the_hash_covers_the_whole_model(tmp_path, old, new):
    (path := tmp_path / "a.lp").write_text((FIXTURES / "crew.lp").read_text().replace(old, new))
    with pytest.raises(do.FormatError, match="different problem"):
        do.load_result(FIXTURES / "crew.v2.json", do.read(path).objective)


def test_the_hash_covers_the_bounds_of_functions(tmp_path):
    f, g = (ConstrainedObjective(do.qubo([[1]]), NonlinearConstraint(sum, 0, k)) for k in (1, 2))
    do.save_result(path := tmp_path / "result.json", do.minimize(f, time_limit=0.1), f)
    with pytest.raises(do.FormatError, match="different problem"):
        do.load_result(path, g)


def test_the_hash_does_not_depend_on_how_far_the_search_reaches(tmp_path, monkeypatch):
    (model := tmp_path / "a.lp").write_text("min\n x\nst\n x - y >= 1\ngeneral\n x y\nend\n")
    problem = do.read(model)
    result = problem.solve([1, 0], time_limit=0)
    do.save_result(path := tmp_path / "result.json", result, problem.objective)
    monkeypatch.setattr(unbounded, "REACH", 1000)
    assert do.load_result(path, do.read(model).objective).fun == 1


def test_broken_rows_have_the_names_of_today(tmp_path):
    (path := tmp_path / "a.lp").write_text(
        (FIXTURES / "clash.lp").read_text().replace("least", "k")
    )
    assert do.load_result(FIXTURES / "clash.v2.json", do.read(path).objective).broken == ("k",)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("crew", {"x": [5, 5, 2]}, "violates the constraints by 0.0, but"),
        ("crew", {"violation": 1}, "but it is by 0.0"),
        ("crew", {"violation": -1}, "violation: expected a number from 0"),
        ("crew", {"stop_reason": "infeasible"}, "its x is feasible"),
        ("clash", {"violation": 0, "broken": [], "fun": 2}, "but it is by 1.5"),
        ("clash", {"fun": "inf"}, "value at its x is -inf"),
        ("clash", {"proven": True}, "optimal, but it violates"),
    ],
)
def test_check_refuses_a_changed_result(tmp_path, capsys, name, change, cause):
    document = json.loads((FIXTURES / f"{name}.v2.json").read_text()) | change
    (path := tmp_path / "result.json").write_text(json.dumps(document))
    assert main(["check", str(FIXTURES / f"{name}.lp"), str(path)]) == 1
    assert cause in capsys.readouterr().err


def test_check_says_whether_the_point_is_feasible(capsys):
    assert main(["check", CREW, str(FIXTURES / "crew.v2.json")]) == 0
    assert "is feasible" in capsys.readouterr().out
    assert main(["check", CLASH, str(FIXTURES / "clash.v2.json")]) == 3
    first, second = capsys.readouterr().out.splitlines()
    assert first == "NOT FEASIBLE: x breaks least (by 1.5)"
    assert "NOT checked" in second


def test_a_proof_of_infeasibility_is_said_first(capsys):
    assert main(["solve", CLASH, "--seed", "0"]) == 4
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[:2]] == ["INFEASIBLE:", "breaks"]
    assert lines[-1].startswith("read")


def test_a_run_that_found_nothing_says_so_and_can_be_continued(tmp_path, capsys):
    problem, path = do.read(CREW), str(tmp_path / "result.json")
    do.save_result(path, problem.solve([5, 5, 2], time_limit=0), problem.objective)
    at_once = ["solve", CREW, "--start", path, "--time-limit", "0"]
    assert main(at_once) == 3
    assert capsys.readouterr().out.startswith("NO FEASIBLE POINT")
    assert main([*at_once, "--json"]) == 3
    printed = json.loads(capsys.readouterr().out)
    assert (printed["feasible"], printed["broken"]) == (False, ["heads", "hours"])
    assert (printed["violation"], printed["fun"]) == (9.25, "-inf")
    assert main(["solve", CREW, "--start", path, "--output", path, "--target", "26"]) == 0
    assert do.load_result(path, problem.objective).feasible


def test_autosave_keeps_a_point_that_is_not_feasible(tmp_path):
    problem, path = do.read(CLASH), tmp_path / "result.json"
    problem.solve([3, 3], observers=[do.Autosave(path, problem.objective, interval=60)])
    result = do.load_result(path, problem.objective)
    assert (result.stop_reason, result.broken) == ("running", ("most",))


def test_plots_show_the_violation(tmp_path):
    figure = pytest.importorskip("matplotlib.figure", reason="needs the plot extra")
    left, right = do.plot_convergence(saved("crew"), figure.Figure().subplots()).figure.axes
    assert left.lines[0].get_ydata()[-1] == 26
    assert list(right.lines[0].get_ydata()[[0, -1]]) == [9, 0]
    unproven = attrs.evolve(saved("clash"), stop_reason=do.StopReason.STALLED, bound=None)
    for result, title in ((saved("clash"), "proven infeasible"), (unproven, "no feasible point")):
        axes = do.plot_convergence(result, figure.Figure().subplots())
        assert axes.get_title().startswith(title)
        assert [line.get_ydata()[-1] for line in axes.lines] == [1.5]
    assert main(["plot", str(FIXTURES / "clash.v2.json"), str(tmp_path / "plot.png")]) == 0


def test_a_long_point_is_shown_without_its_zeros():
    x = do.binaries("x", 30)
    result = do.minimize(x.sum() - 3 * x[28], constraints=x[7] >= 1, max_evaluations=10**5, seed=0)
    assert "x        x[7]=1 x[28]=1, and 28 zeros" in str(result)
