"""Reading, writing and checking .sol files."""

import os

import pytest
from oracle import ROOT

import discopt as do
from discopt.cli import main

PLAN, COVER = (str(ROOT / "tests/fixtures" / name) for name in ("plan.mps", "cover.opb"))


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "a.sol").write_text(text, "utf-8")
        return str(tmp_path / "a.sol")

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "# Solution for model PLAN\n# Objective value = 29\nchairs 3\ntables 1.0000001\nnight -0\n",
        "solution status: optimal\nobjective value:  27.5\nchairs   3 \t(obj:4.5)\ntables 1\n",
        "=obj= 27.5\r\ntables 1\r\nchairs 3e0\r\n",
        "Optimal - objective value 27.50000\n  0 chairs  3  4.5\n**  1 tables 0.9999999 7\n",
        "chairs\t3\ntables\t1",
    ],
)
def test_each_solvers_layout(saved, text):
    assert do.read_solution(saved(text), do.read(PLAN)).tolist() == [3, 1, 0]


def test_the_competitions_layout(saved):
    text = "c a comment\no 3\no -2\ns OPTIMUM FOUND\nv -x1 x2\nv ~x3 -x4 x5\n"
    assert do.read_solution(saved(text), do.read(COVER)).tolist() == [0, 1, 0, 0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("chairs 3\nstools 1", "line 2: the problem has no variable 'stools'"),
        ("chairs 3\nchairs 2", "line 2: 'chairs' is already on line 1"),
        ("chairs 2.5", "line 1: variable 'chairs' is 2.5, not an integer"),
        ("chairs 2,0", "line 1: expected a number"),
        ("chairs 1e30", "beyond"),
        ("tables 1\nchairs 7", "line 2: variable 'chairs' is 7, and can only be from 0 to 6"),
        ("chairs 3\ntables", "line 2: expected a name and a value"),
        ("objective value: 27.5\nchairs 3", "line 2: .* is the file truncated"),
        ("solution status: infeasible\nno solution available", "line 2: .* has no point"),
        ("<?xml version='1.0'?>", "XML"),
        ("# only a comment", "no values"),
    ],
)
def test_a_fault_is_named_with_its_line(saved, text, cause):
    with pytest.raises(do.FormatError, match=cause):
        do.read_solution(saved(text), do.read(PLAN))


def test_our_own_file_is_refused_wherever_it_is_cut(saved):
    problem, path = do.read(PLAN), saved("")
    do.write_solution(path, [3, 1, 1], problem)
    with open(path) as file:
        text = file.read().rstrip()
    assert do.read_solution(path, problem).tolist() == [3, 1, 1]
    for end in range(len(text)):
        with pytest.raises(do.FormatError):
            do.read_solution(saved(text[:end]), problem)


def test_any_objective_has_solution_files(saved):
    problem, path = do.Problem(do.FunctionObjective(sum, do.Permutations(3))), saved("")
    do.write_solution(path, [2, 0, 1], problem)
    assert do.read_solution(path, problem).tolist() == [2, 0, 1]
    with pytest.raises(do.FormatError, match="not in"):
        do.read_solution(saved("x1 2"), problem)
    with pytest.raises(TypeError, match="Problem"):
        do.write_solution(path, [2, 0, 1], problem.objective)


def test_check_names_each_row_and_bound_that_is_broken(saved, capsys):
    assert main(["check", PLAN, saved("chairs 7\ntables 1")]) == 3
    assert capsys.readouterr().out.splitlines() == [
        "NOT FEASIBLE: x breaks",
        "  the bounds of chairs: 7 is above 6",
        "  hours: 19 is above 14",
        "  batch: 7 is above 5",
    ]


def test_check_recomputes_the_value(saved, capsys):
    assert main(["check", PLAN, saved("=obj= 27.5\nchairs 3\ntables 1")]) == 0
    assert "27.5 is right" in capsys.readouterr().out
    assert main(["check", PLAN, saved("=obj= 28\nchairs 3\ntables 1\nnight 0")]) == 1
    assert "line 1: the file says 28, but x has the value 27.5" in capsys.readouterr().err


def test_solve_starts_from_a_solution_and_writes_one(saved, capsys):
    path = saved("chairs 3\ntables 1")
    assert main(["solve", PLAN, "--start", path, "--target", "27.5", "--solution", path]) == 0
    assert "1 evaluations" in capsys.readouterr().out
    assert main(["solve", PLAN, "--start", path, "--solution", path]) == 0
    problem = do.read(PLAN)
    best = max(
        value for x in problem.objective.domain.points() if (value := problem.objective(x)) < 99
    )
    assert problem.objective(do.read_solution(path, problem)) == best


def test_output_is_json_whatever_its_name(saved, capsys):
    path = saved("")
    assert main(["solve", PLAN, "--output", path]) == 0
    assert "say --solution" in capsys.readouterr().err
    assert do.load_result(path).proven
    assert main(["check", PLAN, path]) == 0
    for clash in (["--solution", PLAN], ["--solution", path, "--output", path]):
        assert main(["solve", PLAN, *clash]) == 1


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs a path for a pipe")
@pytest.mark.parametrize("command", [["check", PLAN], ["solve", PLAN, "--start"]])
def test_an_answer_is_read_once_and_so_may_be_a_pipe(command):
    reading, writing = os.pipe()
    with open(reading, "rb"):
        with open(writing, "w") as pipe:
            pipe.write("chairs 3\ntables 1\n")
        assert main([*command, f"/dev/fd/{reading}"]) == 0
