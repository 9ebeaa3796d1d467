"""The dimod sampler, against exact distributions and against dwave-samplers' annealer."""

import _thread
import itertools
import json
import threading
import unittest

import numpy as np
import pytest
from scipy import special, stats

dimod = pytest.importorskip("dimod", reason="needs the dimod extra")
from discopt.interop.dimod import SimulatedAnnealingSampler  # noqa: E402

sample = SimulatedAnnealingSampler().sample

# A statistical test fails below this p-value.
UNLIKELY = 1e-4


@pytest.fixture
def peer():
    return pytest.importorskip("dwave.samplers").SimulatedAnnealingSampler()


def random_model(n, vartype="SPIN", density=1.0):
    rng = np.random.default_rng(n)
    couplings = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < density), 1)
    return dimod.BinaryQuadraticModel(rng.normal(size=n), couplings, 0.5, vartype)


def codes(samples):
    """Each read as a number, whose highest bit is the first variable."""
    ones = samples.record.sample > 0
    return ones @ (1 << np.arange(ones.shape[1])[::-1])


def all_energies(bqm):
    states = list(itertools.product(sorted(bqm.vartype.value), repeat=len(bqm)))
    return bqm.energies((states, range(len(bqm))))


def exact_ends(bqm, betas, criteria="Metropolis", randomize_order=False):
    """The chance of each state after these sweeps from state 0, by the chain's own matrices."""
    energies, states = all_energies(bqm), np.arange(2 ** len(bqm))
    chances = (states == 0).astype(float)
    for beta in betas:
        steps = []
        for bit in 1 << np.arange(len(bqm))[::-1]:
            cost = beta * (energies[states ^ bit] - energies)
            taken = special.expit(-cost) if criteria == "Gibbs" else np.exp(-cost.clip(0))
            steps.append(np.diag(1 - taken))
            steps[-1][states, states ^ bit] = taken
        for step in steps:
            chances = chances @ (np.mean(steps, axis=0) if randomize_order else step)
    return chances


def fit(drawn, chances):
    """The p-value of these draws, with the rare outcomes counted as one."""
    counts, expected = np.bincount(drawn, minlength=len(chances)), len(drawn) * chances
    assert not counts[chances == 0].any()
    rare = expected < 5
    rare[np.where(rare, np.inf, expected).argmin()] = True  # So that the pool is not rare itself.
    counts, expected = ([*each[~rare], each[rare].sum()] for each in (counts, expected))
    return stats.chisquare(counts, expected).pvalue


def from_state_0(bqm, **options):
    start = dict.fromkeys(bqm.variables, min(bqm.vartype.value))
    return codes(sample(bqm, initial_states=start, initial_states_generator="tile", **options))


@dimod.testing.load_sampler_bqm_tests(SimulatedAnnealingSampler)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(SimulatedAnnealingSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_sampler_finds_ground_states_repeatably(vartype):
    bqm = dimod.generators.gnp_random_bqm(12, 0.7, vartype, random_state=1)
    bqm.relabel_variables({0: "a", 1: ("b", 2), 2: frozenset([3]), 3: 0})
    bqm.scale(-1, ignored_interactions=[])
    first, again = (sample(bqm, num_reads=5, seed=3, num_sweeps=50) for _ in range(2))
    assert (len(first), first) == (5, again)
    assert list(first.variables) == list(bqm.variables)
    assert first.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    warm = sample(bqm, initial_states=first, beta_range=(1e3, 1e3), num_sweeps=1)
    assert warm.record.energy.tolist() == first.record.energy.tolist()
    assert len(sample(bqm, num_reads=10**6, time_limit=0)) == 1


def test_tied_optima_are_all_found_evenly():
    samples = sample(dimod.generators.combinations(6, 2), num_reads=500, seed=0)
    _, counts = np.unique(codes(samples.lowest()), return_counts=True)
    assert len(counts) == 15
    assert stats.chisquare(counts).pvalue > UNLIKELY


@pytest.mark.parametrize("randomize_order", [False, True])
@pytest.mark.parametrize("criteria", ["Metropolis", "Gibbs"])
@pytest.mark.parametrize(
    "bqm",
    [random_model(4), random_model(4, "BINARY"), dimod.generators.ran_r(1, 5, seed=0)],
    ids=["spin", "binary", "ties"],
)
def test_reads_follow_the_exact_chain(bqm, criteria, randomize_order):
    betas = [0.1, 0.5, 0.3]
    options = {"proposal_acceptance_criteria": criteria, "randomize_order": randomize_order}
    drawn = from_state_0(bqm, num_reads=50_000, seed=0, beta_schedule=betas, **options)
    assert fit(drawn, exact_ends(bqm, betas, criteria, randomize_order)) > UNLIKELY


def test_lone_reads_follow_the_exact_chain():
    bqm, betas = random_model(3), [0.1, 0.4]
    drawn = [from_state_0(bqm, num_reads=3, seed=seed, beta_schedule=betas) for seed in range(400)]
    assert fit(np.concatenate(drawn), exact_ends(bqm, betas)) > UNLIKELY


@pytest.mark.parametrize(
    ("options", "betas"),
    [
        ({"beta_range": (0.1, 0.9), "num_sweeps": 3}, [0.1, 0.3, 0.9]),
        ({"beta_range": (0.9, 0.1), "num_sweeps": 3}, [0.9, 0.3, 0.1]),
        ({"beta_range": (0.1, 0.9), "num_sweeps": 1}, [0.9]),
        ({"beta_range": (0, 1), "num_sweeps": 3, "beta_schedule_type": "linear"}, [0, 0.5, 1]),
        ({"beta_range": (0.1, 1), "num_sweeps": 4, "num_sweeps_per_beta": 2}, [0.1, 0.1, 1, 1]),
        ({"beta_schedule": [1, 0.2], "num_sweeps_per_beta": 2}, [1, 1, 0.2, 0.2]),
        ({"beta_schedule": [0.2, np.inf], "beta_schedule_type": "custom"}, [0.2, 1e9]),
    ],
)
def test_schedules(options, betas):
    bqm = random_model(4)
    drawn = from_state_0(bqm, num_reads=50_000, seed=1, **options)
    assert fit(drawn, exact_ends(bqm, betas)) > UNLIKELY


@pytest.mark.parametrize("randomize_order", [False, True])
def test_reads_from_one_start_are_independent(randomize_order):
    bqm, betas = random_model(2), [0.2, 0.3]
    options = {"beta_schedule": betas, "randomize_order": randomize_order}
    drawn = from_state_0(bqm, num_reads=100_000, seed=0, **options)
    chances = exact_ends(bqm, betas, randomize_order=randomize_order)
    for gap in (1, 2, 8, 15, 16, 17, 512):
        pairs = drawn[: len(drawn) - len(drawn) % (2 * gap)].reshape(-1, 2, gap)
        joint = (4 * pairs[:, 0] + pairs[:, 1]).ravel()
        assert fit(joint, np.outer(chances, chances).ravel()) > UNLIKELY


@pytest.mark.parametrize("first_beta", [0.05, 1], ids=["lanes", "one at a time"])
def test_no_batch_repeats_another(first_beta):
    bqm = random_model(60)
    drawn = from_state_0(bqm, num_reads=3000, seed=0, beta_schedule=[first_beta] + [0.05] * 9)
    assert len(set(drawn)) == 3000


@pytest.mark.parametrize("criteria", ["Metropolis", "Gibbs"])
def test_rare_flips_are_as_rare_as_they_should_be(criteria):
    bqm = dimod.BinaryQuadraticModel(np.full(500, 11.0), {}, 0, "BINARY")
    samples = sample(
        bqm, num_reads=8000, seed=0, beta_schedule=[9, 1], proposal_acceptance_criteria=criteria
    )
    ones = samples.record.sample
    assert stats.binomtest(int(ones.sum()), ones.size, np.exp(-11)).pvalue > UNLIKELY


@pytest.mark.parametrize("options", [{"proposal_acceptance_criteria": "gibbs"}, {}])
def test_a_steady_temperature_gives_boltzmann_samples(options):
    bqm = random_model(5, "BINARY")
    samples = sample(bqm, num_reads=20_000, seed=0, beta_range=(1, 1), num_sweeps=50, **options)
    assert fit(codes(samples), special.softmax(-all_energies(bqm))) > UNLIKELY


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_defaults_match_the_peer(peer, vartype):
    bqm = random_model(40, vartype, density=0.1)
    ours, theirs = (f(bqm, num_reads=1000, num_sweeps=30, seed=0) for f in (sample, peer.sample))
    assert ours.info["beta_range"] == pytest.approx(theirs.info["beta_range"])
    assert ours.info["beta_schedule_type"] == theirs.info["beta_schedule_type"]
    assert ours.info.keys() == theirs.info.keys()
    assert ours.info["timing"].keys() == theirs.info["timing"].keys()
    assert stats.ttest_ind(ours.record.energy, theirs.record.energy).pvalue > UNLIKELY
    dimod.testing.assert_sampleset_energies(ours, bqm)


def test_info_can_be_saved():
    samples = sample(random_model(3), beta_range=np.array([1, 2]))
    saved = json.loads(json.dumps(samples.to_serializable()))
    assert dimod.SampleSet.from_serializable(saved).info == samples.info
    assert samples.info["beta_range"] == [1, 2]


def test_the_peers_keywords_are_declared(peer):
    ours = SimulatedAnnealingSampler()
    assert ours.parameters == peer.parameters | {"time_limit": []}
    assert ours.properties == peer.properties


def test_rounding_does_not_pass_for_a_bias():
    spins = dimod.BinaryQuadraticModel.from_ising({}, random_model(20).quadratic)
    binary = spins.change_vartype("BINARY", inplace=False)
    ranges = [sample(bqm, num_sweeps=0).info["beta_range"] for bqm in (spins, binary)]
    assert ranges[0] == pytest.approx(ranges[1])


def test_small_biases_count_beside_large_ones():
    bqm = dimod.generators.combinations(4, 1, strength=1e9)
    bqm.add_linear("free", -1e-2)
    samples = sample(bqm, num_reads=50, seed=0, beta_schedule=np.geomspace(1e-10, 1e4, 200))
    assert all(read["free"] == 1 for read in samples.samples())


@pytest.mark.parametrize("quadratic", [{}, {("a", "b"): 0}])
def test_models_with_nothing_to_anneal(quadratic):
    bqm = dimod.BinaryQuadraticModel({}, quadratic, 3, "SPIN")
    samples = sample(bqm, num_reads=40, seed=0)
    assert samples.record.energy.tolist() == [3] * 40
    assert len(set(codes(samples))) == 2 ** len(bqm)


def test_initial_states_are_matched_by_label_and_extended():
    bqm = dimod.BinaryQuadraticModel.from_ising({"b": 1, "c": 1, "a": 1}, {})
    given, rows = ([[1, 0, 0], [1, 1, 0]], ["c", "a", "b"]), [[-1, -1, 1], [1, -1, 1]]

    def starts(generator, reads):
        options = {"initial_states": given, "initial_states_generator": generator}
        return sample(bqm, num_reads=reads, num_sweeps=0, seed=0, **options)

    assert starts("none", None).record.sample.tolist() == rows
    assert starts("none", 1).record.sample.tolist() == rows[:1]
    assert starts("tile", 100_001).record.sample.tolist() == rows * 50_000 + rows[:1]
    extended = starts("random", 100_000)
    assert extended.record.sample[:2].tolist() == rows
    assert fit(codes(extended)[2:], np.full(8, 1 / 8)) > UNLIKELY


@pytest.mark.parametrize("last", [1, 7, 16, 40])
def test_interrupt_function_is_asked_after_each_read(last):
    calls, bqm = itertools.count(1), random_model(30)
    samples = sample(bqm, num_reads=10**12, interrupt_function=lambda: next(calls) == last)
    assert (len(samples), next(calls)) == (last, last + 1)
    assert len(sample(bqm, num_reads=last, interrupt_function=lambda: False)) == last


def test_a_time_limit_cuts_reads_and_still_ends_cold():
    bqm = random_model(10)
    assert 1 <= len(sample(bqm, num_reads=10**12, time_limit=0.02)) < 10**12
    hurried = sample(bqm, num_reads=8, num_sweeps=10**12, beta_range=(1e-3, 1e6), time_limit=0.05)
    energies = all_energies(bqm)
    # Hot reads would be spread around the mean, and each cold one is far below it.
    assert hurried.record.energy.max() < energies.mean()


@pytest.mark.parametrize("reads", [1, 100])
def test_ctrl_c_gets_through(reads):
    bqm = random_model(30)
    sample(bqm, num_reads=reads, num_sweeps=1)
    timer = threading.Timer(0.05, _thread.interrupt_main)

    def anneal_without_end():
        timer.start()
        sample(bqm, num_reads=reads, num_sweeps=10**12)

    with pytest.raises(KeyboardInterrupt):
        anneal_without_end()


@pytest.mark.parametrize(
    "options",
    [
        {"num_reads": 0},
        {"seed": -1},
        {"time_limit": -1},
        {"num_sweeps": 1.5},
        {"num_sweeps": 10, "num_sweeps_per_beta": 3},
        {"num_sweeps": 10, "beta_schedule": [1, 2]},
        {"num_sweeps_per_beta": 0},
        {"beta_range": (0, 1)},
        {"beta_range": (1, np.inf)},
        {"beta_range": 1},
        {"beta_range": (1, 3), "beta_schedule": [1, 2]},
        {"beta_schedule": [1, np.nan]},
        {"beta_schedule": [-1]},
        {"beta_schedule": []},
        {"beta_schedule": "fast"},
        {"beta_schedule_type": "cubic"},
        {"beta_schedule_type": "custom"},
        {"beta_schedule_type": "linear", "beta_schedule": [1, 2]},
        {"initial_states": {"z": 1}},
        {"initial_states": [[1, 1], [1]]},
        {"initial_states_generator": "zeros"},
        {"initial_states_generator": "tile"},
        {"initial_states_generator": "none", "initial_states": [1, 1], "num_reads": 2},
        {"randomize_order": "no"},
        {"proposal_acceptance_criteria": "Glauber"},
        {"interrupt_function": True},
        {"bqm": {(0, 1): 1}},
        {"bqm": dimod.BinaryQuadraticModel.from_ising({0: np.nan}, {})},
    ],
    ids=str,
)
def test_bad_input_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        sample(**{"bqm": random_model(2)} | options)


def test_doubtful_input_gets_a_warning():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="tenure"):
        sample(random_model(2), tenure=3)
    with pytest.warns(UserWarning, match="initial_states"):
        sample(random_model(2), initial_states=[0, 5])
