"""What NumPy, pandas, SciPy and NetworkX write by default is read back as it was."""

import numpy as np
import pytest
from scipy import io, sparse

import discopt as do

SIZES = [1, 2, 2, 3, 3, 3, 4, 4, 5, 8, 25, 101]
KINDS = {
    "integer": lambda A: A,
    "real": lambda A: A / 7,
    "thousandths": lambda A: A * 1.125,
    "extreme": lambda A: A * 10.0 ** (3 * A),
    "zero": lambda A: 0 * A,
    "symmetric": lambda A: A + A.T,
    "skew-symmetric": lambda A: (A - A.T) / 2,
    "triangular": np.triu,
    # mmwrite itself fails on booleans whose diagonal is all False.
    "boolean": lambda A: (A > 0) | np.eye(len(A), dtype=bool),
    "unsigned": lambda A: abs(A).astype(np.uint64),
    "like indices": lambda A: abs(A) % 3,
}
WORDS = ["c", "C", "u", "v", "max", "end", "p", "e1", "größe", "n_1", "x[1,2]", "C#", "a.b", "NA"]


def savetxt(folder, matrix):
    np.savetxt(folder / "q.txt", matrix)
    return folder / "q.txt"


def savetxt_with_commas(folder, matrix):
    np.savetxt(folder / "q.csv", matrix, delimiter=",")
    return folder / "q.csv"


def to_csv(folder, matrix, labels=None, name="q.csv", **options):
    pandas = pytest.importorskip("pandas", reason="needs the test extra")
    pandas.DataFrame(matrix, labels, labels).to_csv(folder / name, **options)
    return folder / name


def to_tsv(folder, matrix):
    return to_csv(folder, matrix, name="q.tsv", sep="\t")


def mmwrite(folder, matrix):
    io.mmwrite(folder / "q.mtx", matrix)
    return folder / "q.mtx"


def mmwrite_sparse(folder, matrix):
    return mmwrite(folder, sparse.coo_array(matrix))


def assert_is_qubo(problem, matrix):
    ours, expected = problem.objective, do.qubo(matrix)
    assert problem.sense == "min"
    np.testing.assert_array_equal(ours.coupling.toarray(), expected.coupling.toarray())
    np.testing.assert_array_equal(ours.powers, expected.powers)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "write", [savetxt, savetxt_with_commas, to_csv, to_tsv, mmwrite, mmwrite_sparse]
)
def test_matrices(tmp_path, write, kind):
    rng = np.random.default_rng(0)
    for n in SIZES:
        matrix = KINDS[kind](rng.integers(-5, 6, (n, n)))
        assert_is_qubo(do.read(write(tmp_path, matrix)), matrix)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("index_label", [None, "var"])
def test_labels_of_a_data_frame_become_names(tmp_path, kind, index_label):
    rng = np.random.default_rng(1)
    for n in SIZES[:-2]:
        matrix = KINDS[kind](rng.integers(-5, 6, (n, n)))
        for pool in (range(100), WORDS, [f"item {k}" for k in range(n)]):
            labels = rng.choice(pool, n, replace=False).tolist()
            problem = do.read(to_csv(tmp_path, matrix, labels, index_label=index_label))
            assert_is_qubo(problem, matrix)
            assert problem.objective.names == tuple(map(str, labels))


def random_graphs(networkx, pool):
    rng = np.random.default_rng(2)
    weighings = [
        lambda: int(rng.integers(1, 4)),
        lambda: rng.random(),
        lambda: int(rng.integers(-3, 4)),
        lambda: np.float64(rng.normal()),
    ]
    for trial in range(60):
        n, seed = int(rng.integers(2, 10)), int(rng.integers(10**6))
        graph = networkx.gnm_random_graph(n, int(rng.integers(1, 2 * n)), seed)
        labels = [pool[k] for k in rng.permutation(len(pool))]
        graph = networkx.relabel_nodes(graph, dict(enumerate(labels)))
        # An edge list has no line for a node with no edge.
        graph.remove_nodes_from(list(networkx.isolates(graph)))
        for _, _, attributes in graph.edges(data=True):
            attributes["weight"] = weighings[trial % len(weighings)]()
        yield graph


def assert_is_cut(problem, graph, weight):
    networkx, f = pytest.importorskip("networkx"), problem.objective
    assert (problem.sense, sorted(f.names)) == ("max", sorted(map(str, graph)))
    nodes = sorted(graph, key=lambda node: f.names.index(str(node)))
    expected = do.max_cut(networkx.to_numpy_array(graph, nodes, weight=weight))
    np.testing.assert_array_equal(f.coupling.toarray(), expected.coupling.toarray())


POOLS = pytest.mark.parametrize(
    "pool", [range(9), range(5, 900, 37), WORDS, [(i, j) for i in range(3) for j in range(3)]]
)


@POOLS
def test_graphs_with_dicts_need_no_format(tmp_path, pool):
    networkx = pytest.importorskip("networkx", reason="needs the test extra")
    for graph in random_graphs(networkx, pool):
        edges = list(graph.edges(data=True))
        edges[0][2]["note"] = "a, b; #1 {}"
        if len(edges) > 1:
            edges[-1][2].clear()
        networkx.write_edgelist(graph, path := tmp_path / "graph.txt")
        assert_is_cut(do.read(path), graph, "weight")


@POOLS
@pytest.mark.parametrize("weight", ["weight", None])
def test_bare_graphs_need_a_format_only_if_they_could_be_something_else(tmp_path, pool, weight):
    networkx = pytest.importorskip("networkx", reason="needs the test extra")
    for graph in random_graphs(networkx, pool):
        if weight:
            networkx.write_weighted_edgelist(graph, path := tmp_path / "graph.txt")
        else:
            networkx.write_edgelist(graph, path := tmp_path / "graph.txt", data=False)
        assert_is_cut(do.read(path, "edges"), graph, weight)
        if could_be_something_else(graph, weight):
            assert is_refused_or_a_cut(path), path.read_text()
        else:
            assert_is_cut(do.read(path), graph, weight)


def could_be_something_else(graph, weight):
    edges = list(graph.edges(data="weight"))
    if weight:
        return len(edges) <= 4 or any(w < 0 for _, _, w in edges)
    has_size_line = isinstance(edges[0][0], int) and edges[0][0] == max(graph)
    return len(edges) <= 3 or has_size_line


def is_refused_or_a_cut(path):
    try:
        # The one line `4 0` is a whole rudy file, of four nodes and no edge.
        return do.read(path).format == "edges" or path.read_text().split()[1:] == ["0"]
    except do.FormatError as error:
        return "--format edges" in str(error)
