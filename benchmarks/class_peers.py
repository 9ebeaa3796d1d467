"""simanneal and alns on the examples' classes, with the same moves and deltas."""

import contextlib
import signal
import time

import numpy as np

import discopt as do

# For each example: its neighbourhood, and the name of its delta.
_MOVES = {
    "Tour": (do.ReverseNeighborhood(), "delta_reverse"),
    "Assignment": (do.SwapNeighborhood(), "delta_swap"),
    "FlowShop": (do.InsertNeighborhood(), "delta_insert"),
    "Colouring": (do.CoordinateNeighborhood(), "delta"),
}


class Solution:
    """A point, its value and the class's state for it."""

    def __init__(self, f, x, value, state):
        self.f, self.x, self.value, self.state = f, x, value, state
        self.neighborhood, name = _MOVES[type(f).__name__]
        self.delta = getattr(f, name)

    @classmethod
    def at_random(cls, f, rng):
        x = f.domain.random_point(rng)
        return cls(f, x, f(x), (f.make_state(x),) if hasattr(f, "make_state") else ())

    def objective(self):
        return self.value

    def copy(self):
        state = (self.state[0].copy(),) if hasattr(self.f, "update") else self.state
        return Solution(self.f, self.x.copy(), self.value, state)

    def propose(self, rng):
        move = self.neighborhood.random_move(self.f.domain, self.x, rng)
        return move, self.delta(self.x, move, *self.state)

    def take(self, move, change):
        if hasattr(self.f, "update"):
            self.f.update(self.x, move, *self.state)
        move.apply_in_place(self.x)
        if self.state and not hasattr(self.f, "update"):
            self.state = (self.f.make_state(self.x),)
        self.value += change


def temperatures(f):
    """Those that discopt measures in a second. The peers get them free."""
    seen = []

    class Noting(do.Annealing):
        def choose_temperatures(self, hot, cold, run):
            seen.append((hot, cold))
            return hot, cold

    do.GlobalDriver(Noting(), escape=do.RestartEscape()).minimize(f, time_limit=1, seed=0)
    return seen[-1]


def by_simanneal(case, seconds):
    """One anneal, whose length a short trial fits to the time."""
    import simanneal

    rng = np.random.default_rng(0)

    class Annealer(simanneal.Annealer):
        copy_strategy, updates = "method", 0

        def move(self):
            move, change = self.state.propose(rng)
            self.state.take(move, change)
            return change

        def energy(self):
            return self.state.value

    with _own_ctrl_c():
        annealer = Annealer(Solution.at_random(case.objective, rng))
    (annealer.Tmax, annealer.Tmin), annealer.steps = temperatures(case.objective), 2000
    began = time.perf_counter()
    annealer.anneal()
    annealer.steps = int(annealer.steps * seconds / (time.perf_counter() - began))
    return annealer.anneal()[0].x


def by_alns(case, seconds):
    """Destroy by one or three random moves, and repair by a short descent."""
    import alns

    f, rng = case.objective, np.random.default_rng(0)

    def kick(strength):
        def destroy(solution, rng):
            solution = solution.copy()
            for _ in range(strength):
                solution.take(*solution.propose(rng))
            return solution

        return destroy

    def descend(solution, rng):
        for _ in range(10 * len(solution.x)):
            move, change = solution.propose(rng)
            if change <= 0:
                solution.take(move, change)
        return solution

    solver, start = alns.ALNS(rng), Solution.at_random(f, rng)
    for strength in (1, 3):
        solver.add_destroy_operator(kick(strength), f"kick {strength}")
    solver.add_repair_operator(descend)
    began = time.perf_counter()
    start = descend(start, rng)
    steps, (hot, cold) = seconds / (time.perf_counter() - began), temperatures(f)
    accept = alns.accept.SimulatedAnnealing(hot, cold, (cold / hot) ** (1 / max(steps, 1)))
    select = alns.select.RouletteWheel([10, 3, 1, 0.1], 0.9, 2, 1)
    return solver.iterate(start, select, accept, alns.stop.MaxRuntime(seconds)).best_state.x


@contextlib.contextmanager
def _own_ctrl_c():
    """simanneal takes over the signal."""
    handler = signal.getsignal(signal.SIGINT)
    yield
    signal.signal(signal.SIGINT, handler)
