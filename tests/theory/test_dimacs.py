from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricepoint import InputError
from pricepoint.theory import read_cnf, read_graph

GRAPH = "c a path, and one vertex more: é\np edge 4 2\n\ne 1 2\n e\t2  3 \n"


def saved(folder, content):
    path = folder / "input"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_graph_reads_the_same_however_it_was_saved(tmp_path, ending, encoding):
    graph = read_graph(saved(tmp_path, GRAPH.replace("\n", ending).encode(encoding)))
    assert (list(graph), list(graph.edges)) == ([1, 2, 3, 4], [(1, 2), (2, 3)])


@pytest.mark.parametrize("count", [1, 2])
def test_an_edge_listed_both_ways_counts_once(tmp_path, count):
    assert list(read_graph(saved(tmp_path, f"p col 2 {count}\ne 1 2\ne 2 1")).edges) == [(1, 2)]


def test_clauses_may_span_and_share_lines(tmp_path):
    text = "c x\np cnf 3 3\n1 -2 0 3\n0\nc y\n-3 -3 0\n%\n0\n"
    assert read_cnf(saved(tmp_path, text)) == [(1, -2), (3,), (-3, -3)]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_graph, "", "no header"),
        (read_graph, "e 1 2", "line 1: .* not the header"),
        (read_graph, "p cnf 2 1\n1 2 0", "not the header"),
        (read_graph, "p edge 999999999 0", "from 1 to 200,000"),
        (read_graph, "p edge 2 1\ne 1 " + "9" * 5000, "too large"),
        (read_graph, "p edge 2 1\ne 0 1", "line 2: there is no vertex 0"),
        (read_graph, "p edge 2 1\ne 1 two", "not a whole number"),
        (read_graph, "p edge 2 1\ne 1 1", "itself"),
        (read_graph, "p edge 2 1\ne 1 2 5", "weight"),
        (read_graph, "p edge 2 1\ne 1", "not an edge"),
        (read_graph, "p edge 3 2\ne 1 2", "is 2, but the file has 1"),
        (read_graph, b"\x1f\x8b\x08\x00", "not plain text"),
        (read_cnf, "p wcnf 2 1\n3 1 2 0", "not the header"),
        (read_cnf, "p cnf 2 1\n1 3 0", "no variable 3"),
        (read_cnf, "p cnf 2 1\n1 2", "doesn't end in 0"),
        (read_cnf, "p cnf 2 2\n1 2 0 0", "no literals"),
        (read_cnf, "p cnf 2 1\n1 0 2 0", "is 1, but the file has 2"),
    ],
)
def test_a_malformed_file_is_refused(tmp_path, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="can't be read"):
        read_graph(tmp_path / "none.col")


@given(st.lists(st.sampled_from([b"e", b"1", b"2", b"-", b"0", b" ", b" ", b"\n", b"\xff", b"p"])))
def test_any_bytes_give_a_graph_or_a_refusal(tmp_path_factory, pieces):
    path = saved(tmp_path_factory.getbasetemp(), b"p edge 2 1\ne 1 2\n" + b"".join(pieces))
    with suppress(InputError):
        assert list(read_graph(path).edges) == [(1, 2)]
