"""A walk's value is always that of its point."""

import numpy as np
import pytest

import discopt as do

BOX = do.IntegerBox([0] * 3, [5] * 3)
OBJECTIVES = [
    do.FunctionObjective(lambda x: float(x @ x), BOX),
    do.VectorizedObjective(lambda points: (points**2).sum(axis=1), BOX),
    do.POPIObjective(2 * np.eye(3), np.zeros(3), domain=BOX),
]
MOVES = [do.Move((i,), (i,)) for i in range(3)]


def walk_on(f):
    return do.Walk(f, np.full(3, 5), do.Run(f))


@pytest.mark.parametrize("f", OBJECTIVES)
@pytest.mark.parametrize("copy", [lambda trial: trial, lambda trial: do.Trial(*trial)])
def test_a_stale_trial_is_an_error(f, copy):
    walk = walk_on(f)
    first, second, _ = map(copy, walk.score_all(MOVES))
    walk.take(first)
    with pytest.raises(do.ContractError, match="stale"):
        walk.take(second)
    assert (walk.x.tolist(), walk.value) == ([0, 5, 5], 50)


@pytest.mark.parametrize("f", OBJECTIVES)
def test_moves_may_be_taken_while_others_are_scored(f):
    walk = walk_on(f)
    for trial in walk.score_all(MOVES):
        walk.take(trial)
        assert walk.value == f(walk.x)
    assert walk.x.tolist() == [0, 1, 2]
