"""rudy and Biq Mac files: what they mean, however they were saved."""

import gzip
import itertools

import pytest

import discopt as do

GRAPH = "3 3\n1 2 1.5\n3 2 -2\n1 3 4\n"
MATRIX = "3 3\n1 1 -5\n1 2 3\n3 3 2\n"
POINTS = list(itertools.product((0, 1), repeat=3))


@pytest.fixture
def read(tmp_path):
    def read(content, name="problem.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return do.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        GRAPH,
        GRAPH.encode("utf-8-sig"),
        GRAPH.encode("utf-16"),
        GRAPH.encode("utf-16-be"),
        gzip.compress(GRAPH.encode()),
        GRAPH.replace("\n", " \r\n\r\n").replace(" ", "\t"),
        GRAPH.replace("\n", "\r"),
        GRAPH.replace(" ", ","),
        GRAPH.replace(" ", ";").replace(".", ","),
        "My graph\n# caf\xe9\n".encode("cp1252") + GRAPH.encode(),
        "3 3\n0 1 1.5\n2 1 -2\n0 2 4",
    ],
)
def test_a_graph_is_a_cut_to_maximise(read, content):
    problem = read(content)
    assert (problem.format, problem.sense) == ("rudy", "max")
    cuts = [1.5 * (p != q) - 2 * (q != r) + 4 * (p != r) for p, q, r in POINTS]
    assert list(map(problem.objective, POINTS)) == cuts


def test_a_biq_mac_entry_off_the_diagonal_counts_twice(read):
    problem = read(MATRIX)
    assert (problem.format, problem.sense) == ("biqmac", "min")
    values = [-5 * p + 6 * p * q + 2 * r for p, q, r in POINTS]
    assert list(map(problem.objective, POINTS)) == values


@pytest.mark.parametrize(("content", "name"), [(GRAPH, "a.sparse"), ("2 2\n1 1 1\n1 2 1", "a")])
def test_an_ambiguous_file_needs_its_format(read, content, name):
    with pytest.raises(do.FormatError, match="--format rudy"):
        read(content, name)
    assert read(content, name, format="biqmac").sense == "min"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "file"),
        (GRAPH[:-6], "line 3: the file ends after 2 of the 3"),
        (GRAPH[:-3], "line 4: expected `i j value`"),
        (GRAPH + "2 3 1", "line 5: found"),
        (GRAPH.replace("1 3 4", "2 1 4"), "line 4: .* both ways"),
        (GRAPH.replace("1 3 4", "1 2 4"), "line 4: .* twice"),
        (GRAPH.replace("1 3 4", "1 4 4"), "line 4: index 4"),
        (GRAPH.replace("1.5", "nan"), "line 2: expected a finite number"),
        (GRAPH.replace("1.5", "1,500"), "line 2: .*thousands"),
        (GRAPH.replace("1.5", str(2**53 + 1)), "line 2: .*exactly"),
        (f"{10**12} 1\n1 2 1", "line 1: .*past the limit"),
        (gzip.compress(GRAPH.encode())[:-9], "truncated"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(do.FormatError, match=cause):
        read(content)
