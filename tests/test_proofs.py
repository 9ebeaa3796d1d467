"""Proofs under rows and on sparse graphs, their evidence, and stopping at a gap."""

import collections
import itertools
import json
import math
import threading

import attrs
import numpy as np
import proof_soundness
import pytest
from oracle import DATA, ROOT, Counted, needs_data, spin_glass
from scipy.optimize import LinearConstraint, NonlinearConstraint, milp

import discopt as do
from discopt import testing
from discopt.cli import main
from discopt.constraints._propagation import narrow
from discopt.constraints.rows import PolynomialRows

FIXTURES = ROOT / "tests" / "fixtures"


def torus(side, seed=0):
    rng, nodes = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    edges = [zip(nodes.ravel(), np.roll(nodes, 1, axis).ravel(), strict=True) for axis in (0, 1)]
    return do.max_cut(
        {(int(u), int(v)): int(rng.integers(-9, 10)) for u, v in itertools.chain(*edges)}
    )


def knapsacks(n, count, divisor=1):
    rng = np.random.default_rng(n)
    sizes, profits = rng.integers(1, 99, (count, n)), rng.integers(100, 999, n) / divisor
    rows = LinearConstraint(sizes, -np.inf, sizes.sum(axis=1) // 2)
    best = -milp(
        -profits, constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    ).fun
    return do.ConstrainedObjective(do.qubo(np.diag(profits)), rows), best


def by(certificate, search=None):
    return do.GlobalDriver(search or do.RepairAnnealing(sweeps=20), certificate)


def test_no_false_claim():
    tally = sum(map(proof_soundness.audit, range(90)), start=collections.Counter())
    for name in ("CycleCuts", "BranchAndBound", "HighsTree", "Enumeration", "CutShort"):
        assert tally[f"{name} proofs"]
    assert min(tally["verified"], tally["named"], tally["HighsTree refutations"]) > 0


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_of_cuts_agrees_with_the_dual_tree_from_a_poor_start(seed):
    f = spin_glass(26, seed, density=0.6).f
    results = [
        by(c, do.SteepestDescent()).minimize(f, seed=0)
        for c in (do.CycleCuts(), do.BranchAndBound())
    ]
    assert [(r.fun, r.proven) for r in results] == [(results[1].fun, True)] * 2


@needs_data
def test_a_published_optimum_is_proven_with_evidence():
    problem = do.read(DATA / "gset" / "G11.txt")
    result = problem.solve(prove=True, seed=0)
    assert (result.fun, result.proven, do.verify(problem.objective, result)) == (564, True, True)


def with_evidence(kind):
    if kind == "cycles":
        return (f := torus(7)), by(do.CycleCuts(), do.Annealing()).maximize(f, seed=0)
    if kind == "linear":
        return (f := knapsacks(30, 3)[0]), by(do.LinearBound()).maximize(f, seed=0)
    x, Q = do.binaries("x", 14), np.random.default_rng(0).integers(-9, 10, (14, 14))
    if kind == "dual":
        f = (x @ Q @ x).objective(constraints=[x.sum() == 5, np.arange(14) @ x / 10 <= 2.2])
        return f, by(do.DualBound()).minimize(f, seed=0)
    pairs = [x[i] + x[(i + 1) % 5] >= 1 for i in range(5)]
    f = x.sum().objective(constraints=[*pairs, x[5:].sum() <= 4, x[:5].sum() <= 2])
    return f, by(do.LinearBound()).minimize(f, seed=0)


@pytest.mark.parametrize("kind", ["cycles", "linear", "dual", "infeasible"])
def test_evidence_is_saved_verified_and_not_open_to_tampering(tmp_path, kind):
    f, result = with_evidence(kind)
    do.save_result(tmp_path / "result.json", result, f)
    result = do.load_result(tmp_path / "result.json", f)
    evidence, prices = result.evidence, result.evidence.multipliers
    assert do.verify(f, result)
    changes = [
        {"multipliers": each} for each in (0 * prices, -prices, prices[1:], prices + math.inf)
    ]
    if kind == "cycles":
        even = tuple((~cycle[0], *cycle[1:]) for cycle in evidence.cycles)
        changes += [{"cycles": even}, {"removed": tuple(range(49))}]
    else:
        changes.append({"penalties": evidence.penalties - 1})
    for change in changes:
        assert not do.verify(f, attrs.evolve(result, evidence=attrs.evolve(evidence, **change)))
    if kind != "infeasible":
        inwards = 2 if result.sense == "min" else -2
        assert not do.verify(f, attrs.evolve(result, bound=result.bound + inwards, proven=False))
        assert not do.verify(f, attrs.evolve(result, stop_reason=do.StopReason.INFEASIBLE))


@pytest.mark.parametrize("kind", ["cycles", "rows"])
def test_saved_evidence_of_version_3_still_verifies(kind):
    f = do.read(FIXTURES / f"{kind}.lp").objective
    assert do.verify(f, do.load_result(FIXTURES / f"{kind}.v3.json", f))


def test_the_lp_names_the_rows_that_conflict():
    result = with_evidence("infeasible")[1]
    assert result.stop_reason == "infeasible"
    assert result.conflict == tuple(f"row {k}" for k in (0, 1, 2, 3, 4, 6))


def test_propagation_names_a_few_rows_among_many():
    k = do.integers("k", 60, 0, 50)
    rows = [k[i] + k[i + 1] <= 90 for i in range(59)]
    rows[7], rows[20], rows[41] = k[0] >= k[1] + 20, k[1] >= k[2] + 20, k[2] >= 11
    result = do.minimize(k.sum(), constraints=rows, seed=0)
    assert result.conflict == ("row 7", "row 20", "row 41")
    assert "meets all of: row 7, row 20, row 41" in str(result)


def test_a_ball_with_no_whole_point_in_it_although_nothing_is_bounded(tmp_path):
    (path := tmp_path / "ball.lp").write_text(
        "min\n x + y\nst\n ball: - 98 x - 98 y + [ 100 x^2 - 4 x * y + 100 y^2 ] <= -1\n"
        "bounds\n x free\n y free\ngeneral\n x y\nend\n"
    )
    result = do.read(path).solve(prove=True)
    assert (result.stop_reason, result.conflict) == ("infeasible", ("ball",))


@pytest.mark.parametrize("seed", range(25))
def test_a_quadratic_row_bounds_free_variables_and_cuts_no_point_off(seed):
    rng, monomials = np.random.default_rng(seed), [(0, 0), (1, 1), (0, 1)]
    row = np.array([*rng.integers(-40, 41, 2), *rng.integers(3, 9, 2), rng.integers(-5, 6)])
    limit, free = rng.integers(-60, 60), np.full(2, np.inf)
    x, y = np.indices((401, 401)).reshape(2, -1) - 200
    inside = np.array([x, y])[:, row @ [x, y, x * x, y * y, x * y] <= limit]
    left = narrow(PolynomialRows([-row / 10], -limit / 10, np.inf, monomials), -free, free)
    assert left.conflict is None or not inside.size
    assert left.conflict is not None or np.abs([left.lower, left.upper]).max() < 200
    assert ((left.lower[:, None] <= inside) & (inside <= left.upper[:, None])).all()


@pytest.mark.parametrize("divisor", [1, 100, math.pi])
def test_highs_proves_whole_decimal_and_real_costs_and_the_result_says_so(divisor):
    f, best = knapsacks(40, 3, divisor)
    result = by(do.HighsTree()).maximize(f, seed=0)
    assert (result.fun, result.proven) == (pytest.approx(best), True)
    assert (result.trusts, result.evidence) == ("HiGHS", None)
    assert "trusts   HiGHS: the claim rests on its tree search" in str(result)


def test_check_says_when_a_claim_rests_on_highs(tmp_path, capsys):
    f = knapsacks(40, 3)[0]
    do.write(do.Problem(f, "max"), model := tmp_path / "model.lp")
    f = do.read(model).objective
    do.save_result(saved := tmp_path / "result.json", by(do.HighsTree()).maximize(f), f)
    assert main(["check", str(model), str(saved)]) == 0
    assert "NOT checked: it rests on HiGHS's own tree search" in capsys.readouterr().out


def test_a_paused_tree_is_repeatable_and_ends_with_its_run():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 999, (10, 120))
    rows = LinearConstraint(sizes, -np.inf, sizes.sum(axis=1) // 2)
    f = do.ConstrainedObjective(
        do.qubo(np.diag(sizes.sum(axis=0) // 10 + rng.integers(0, 99, 120))), rows
    )
    driver = do.GlobalDriver(
        do.RepairAnnealing(50),
        do.TimeShare(do.HighsTree(), 0.5, 0.3),
        do.RestartEscape(),
        patience=3,
    )
    first, again = (driver.maximize(f, seed=0) for _ in range(2))
    assert first.fun < first.bound < 1.05 * first.fun
    assert (first.fun, first.bound, first.proven) == (again.fun, again.bound, False)
    for thread in threading.enumerate():
        if thread.name == "discopt-highs":
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.parametrize("workers", [1, 2])
def test_the_default_proves_a_linear_model_and_a_lattice(workers):
    f, best = knapsacks(50, 2)
    result = do.maximize(f, prove=True, seed=0, workers=workers)
    assert (result.fun, result.proven) == (round(best), True)
    result = do.maximize(f := torus(14), prove=True, seed=0, workers=workers)
    assert (result.proven, result.trusts, result.bound) == (True, None, f(result.x))


def test_a_black_box_under_rows_is_settled_although_its_box_is_vast():
    def cost(x):
        return math.sin(x @ np.arange(40) ** 2)

    counted, rows = (
        Counted(cost),
        [LinearConstraint(np.ones(40), 2, 2), NonlinearConstraint(lambda x: x[3], 0, 0)],
    )
    result = do.minimize(counted, bounds=[(0, 1)] * 40, constraints=rows, prove=True, seed=0)
    pairs = (pair for pair in itertools.combinations(range(40), 2) if 3 not in pair)
    assert (result.fun, result.proven) == (min(cost(np.isin(range(40), p)) for p in pairs), True)
    assert len(counted.points) == math.comb(39, 2)


@pytest.mark.parametrize("solve", [do.minimize, do.maximize])
def test_a_gap_stops_the_run_and_is_no_proof(solve):
    result = solve(spin_glass(150).f, gap=0.3, seed=0)
    assert (result.stop_reason, result.proven) == ("gap", False)
    assert 0 < result.gap <= 0.3 * abs(result.fun)


@pytest.mark.parametrize("gap", [-0.1, math.nan, math.inf, "1%"])
def test_bad_gaps(gap):
    with pytest.raises((ValueError, TypeError), match="gap"):
        do.minimize(do.qubo([[1]]), gap=gap)


def test_a_gap_needs_a_bound_and_works_from_the_command_line(tmp_path, capsys):
    with pytest.raises(do.UnsupportedObjectiveError):
        do.minimize(sum, bounds=[(0, 99)] * 9, gap=0.1)
    do.write(do.Problem(spin_glass(150).f), tmp_path / "a.lp")
    assert main(["solve", str(tmp_path / "a.lp"), "--gap", "0.3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["stop_reason"] == "gap"


def test_highs_takes_nothing_from_the_box_of_an_unbounded_model():
    f = do.ConstrainedObjective(do.qubo([[0, -1], [0, 0]]), (), is_unbounded=True)
    with pytest.raises(do.UnsupportedObjectiveError):
        by(do.HighsTree(), do.SteepestDescent()).minimize(f)


def test_conformance():
    testing.check_certificate(do.CycleCuts(), spin_glass(8).f)
    for certificate in (do.LinearBound(), do.DualBound(), do.BranchAndBound(), do.HighsTree()):
        testing.check_certificate(certificate, knapsacks(9, 2)[0].negated())


@pytest.mark.parametrize("certificate", [do.CycleCuts(), do.HighsTree(), do.BranchAndBound()])
def test_refusals_name_an_alternative(certificate):
    k = do.integers("k", 2, 0, 9)
    f = do.ConstrainedObjective((k[0] * k[1]).objective(), NonlinearConstraint(sum, 0, 5))
    with pytest.raises(
        do.UnsupportedObjectiveError, match=f"{type(certificate).__name__} needs .*; use"
    ):
        by(certificate, do.SteepestDescent()).minimize(f)
