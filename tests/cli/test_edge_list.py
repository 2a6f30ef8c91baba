"""Edge lists, as people and programs write them."""

import pytest

from netspectra_cli.errors import CommandError
from netspectra_cli.simulate.edge_list import read_edges

TABLE = "source,target,weight\nKüche,hall,1.5\nhall,attic,0.25\n"


@pytest.fixture
def read(tmp_path):
    def edges(content, directed=False):
        path = tmp_path / "edges"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        found = read_edges(path, directed=directed)
        return [(found.nodes[a], found.nodes[b], weight) for a, b, weight in found.edges]

    return edges


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("ü", "u\u0308"),
        TABLE.replace(",", ";").replace(".", ","),
        "sep=;\n" + TABLE.replace(",", ";"),
        "Our house, 2024\n\n" + TABLE + ",,\n",
        "# a comment\nKüche  hall\t1.5\n% another\nhall attic .25".replace("\t", " "),
        '"Küche"\t"hall"\t1.5\n"hall"\t"attic"\t2.5e-1\n',
        ",Weight (N/m),To,From\n0,1.5,hall,Küche\n1,0.25,attic,hall\n",
        "a,b,k\nKüche,hall,1.5\nhall,attic,0.25\n",
        TABLE + "hall,Küche,1.5\nhall,hall,3\n",
    ],
)
def test_every_spelling_gives_the_same_graph(read, content):
    assert read(content) == [("Küche", "hall", 1.5), ("hall", "attic", 0.25)]


def test_numbered_nodes_keep_their_order_and_gain_no_idle_node(tmp_path):
    (tmp_path / "edges").write_text("1.000e+01 2\n2 1\n")
    found = read_edges(tmp_path / "edges", directed=True)
    assert (found.nodes, found.edges) == (["1", "2", "10"], [[2, 1, 1], [1, 0, 1]])


def test_directions_may_have_their_own_weights(read):
    assert read("a b 1\nb a 2", directed=True) == [("a", "b", 1), ("b", "a", 2)]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "no edge"),
        ("source,target\n", "no edge"),
        ("a b 1\nb a 2", "lines 1 and 2 give one edge two weights. Remove one, or pass --directed"),
        ("a b 1\nb c", "line 2 is no edge"),
        ("a b 1\nb c -1", 'line 2 has the weight "-1"'),
        ("a b 1\nb c nan", 'line 2 has the weight "nan"'),
        ("a;b;1,500", "may mark decimals or thousands"),
        ("0 0.5\n0.5 0", "0.5 where a node belongs"),
        ("0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0", "line 1 is no edge"),
        ("source,target,cost\na,b,3", 'Call it "weight"'),
        ("source,target,weight\na,b,1,5", "line 2 has more cells"),
        ("a,b\nb\0,c", "line 2 has a control character"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(read, content, said):
    with pytest.raises(CommandError, match=said):
        read(content)
