"""Whatever holds for `minimize` holds for `maximize`."""

import numpy as np
import pytest
from oracle import small

import discopt as do

BOX = do.IntegerBox([0] * 3, [4] * 3)


class Overrides:
    def random_point(self, rng):
        return np.array([1, 2, 3])

    def named(self, x):
        return {"total": int(x.sum())}


class OwnPOPI(Overrides, do.POPIObjective):
    pass


class OwnPolynomial(Overrides, do.PolynomialObjective):
    pass


@pytest.mark.parametrize(
    "f",
    [
        OwnPOPI(np.eye(3), np.ones(3), domain=BOX),
        OwnPolynomial({(0, 1, 2): 1}, BOX),
        OwnPolynomial({(0, 1): 1, (2,): 1}, BOX),
    ],
)
def test_a_subclass_keeps_its_overrides(f):
    assert do.maximize(f, time_limit=0).x.tolist() == [1, 2, 3]
    result = do.maximize(f, seed=0)
    assert (result.named, result.proven) == ({"total": 12}, True)
    assert do.maximize(f, seed=0, workers=2).named == {"total": 12}


def test_an_overridden_delta_is_the_one_used():
    class Wrong(do.POPIObjective):
        def delta(self, x, move):
            return 1.0

    with pytest.raises(do.ContractError, match=r"Wrong\.delta"):
        do.GlobalDriver(do.SteepestDescent()).maximize(Wrong(np.eye(3), np.ones(3), domain=BOX))


@pytest.mark.parametrize("seed", range(5))
def test_a_class_that_only_offers_its_form_is_proven(seed):
    problem = small(seed, n=4)

    class Wrapper:
        domain = problem.f.domain

        def __call__(self, x):
            return problem.f(x)

        def as_popi(self):
            return problem.f

    result = do.maximize(Wrapper(), seed=0)
    assert (result.fun, result.proven) == (max(problem.values.values()), True)


def test_a_wide_line_is_not_listed():
    inner = do.POPIObjective([[-2]], [2468], domain=do.IntegerBox([0], [10**9]))

    class Lines:
        domain = inner.domain

        def __call__(self, x):
            return inner(x)

        def line_polynomial(self, x, index):
            return inner.line_polynomial(x, index)

    result = do.GlobalDriver(do.SteepestDescent()).maximize(Lines(), max_evaluations=99, seed=0)
    assert result.x.tolist() == [1234]


@pytest.mark.parametrize("vectorized", [False, True])
def test_minus_infinity_and_nan_are_not_allowed_and_integers_do_not_wrap(vectorized):
    for values, best in (([np.nan, -np.inf, -5.0], -5), (np.array([3, 1, 0], np.uint8), 3)):
        func = np.array(values).take
        result = do.maximize(lambda x, f=func: f(x[..., 0]), bounds=[(0, 2)], vectorized=vectorized)
        assert (result.fun, result.proven) == (best, True)
