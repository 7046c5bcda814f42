import math
from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from failoverlab.reliability import ModelError, backups
from failoverlab.reliability import connectivity as module
from failoverlab.reliability.backups import (
    failovers,
    ranked_paths,
    reconfiguration_s,
    single_points_of_failure,
)
from failoverlab.reliability.connectivity import connectivity, timely_delivery
from failoverlab.reliability.graph import Graph, Link, any_cause


def graph(text, source, target, *, down=0.0, **options):
    """Each word is two one-letter nodes and an optional weight."""
    links = [
        Link(name=word[:2], ends=(word[0], word[1]), weight=float(word[2:] or 1), down=down)
        for word in text.split()
    ]
    return Graph(links=tuple(links), source=source, target=target, **options)


def numbered(edges, source, target, down):
    links = [Link(name=f"{a}-{b}", ends=(str(a), str(b)), down=down) for a, b in edges]
    return Graph(links=tuple(links), source=str(source), target=str(target))


def reaches(one, failed=()):
    net = nx.DiGraph((start, end) for start, _, end in one.without(failed).arcs())
    return {one.source, one.target} <= set(net) and nx.has_path(net, one.source, one.target)


BRIDGE = graph("01 02 12 1G 2G", "0", "G", down=0.01)
PAPER = graph("UA1 UE2 ED1 DA2 UK2 KB2 BA2 EK3", "U", "A", directed=True)


@st.composite
def graphs(draw):
    shares = st.sampled_from([0, 0.1, 0.35, 1e-9, 1])
    pairs = st.permutations("stabc").map(lambda nodes: tuple(nodes[:2]))
    links = [
        Link(name=f"L{n}", ends=ends, down=draw(shares), weight=draw(st.integers(0, 4)))
        for n, ends in enumerate(draw(st.lists(pairs, min_size=4, max_size=8)))
    ]
    nodes_down = draw(st.dictionaries(st.sampled_from("stabc"), shares, max_size=2))
    directed = draw(st.booleans())
    return Graph(
        links=tuple(links), source="s", target="t", nodes_down=nodes_down, directed=directed
    )


def test_the_reference_lab_is_a_bridge():
    assert connectivity(BRIDGE).connected == approx(0.9997980498, abs=5e-11)
    assert single_points_of_failure(BRIDGE) == ()


@given(graphs())
def test_connectivity_matches_enumeration(one):
    downs = {**one.nodes_down, **{link.name: link.down for link in one.links}}
    cases = [[((name,), q), ((), 1 - q)] for name, q in downs.items()]
    cut = sum(
        math.prod(p for _, p in case)
        for case in product(*([side for side in sides if side[1]] for sides in cases))
        if not reaches(one, [name for names, _ in case for name in names])
    )
    result = connectivity(one)
    assert result.interval is None
    assert result.disconnected == approx(cut, rel=1e-12, abs=0)
    assert result.connected == approx(1 - cut, abs=1e-12)


def test_long_and_many_parallel_paths_stay_exact():
    chain = numbered([(n, n + 1) for n in range(500)], 0, 500, 1e-3)
    assert connectivity(chain).connected == approx(0.999**500)
    fan = numbered([(end, n) for n in range(100) for end in "st"], "s", "t", 0.1)
    assert connectivity(fan).disconnected == approx(0.19**100, rel=1e-11, abs=0)


@pytest.mark.parametrize("directed", [False, True])
def test_a_graph_too_wide_gets_an_estimate_that_covers_the_truth(monkeypatch, directed):
    grid = numbered(nx.grid_2d_graph(4, 4).edges, (0, 0), (3, 3), 0.2)
    grid = replace(grid, nodes_down={"(1, 1)": 0.3, "(0, 0)": 0.05}, directed=directed)
    exact = connectivity(grid).disconnected
    monkeypatch.setattr(module, "MAX_WORK", 100)
    low, high = connectivity(grid).interval
    assert low < exact < high < low + 0.005


def test_published_ranking():
    ranking = ranked_paths(PAPER, most=10)
    listed = [("".join(path.nodes), path.weight) for path in ranking.paths]
    assert listed == [("UA", 1), ("UEDA", 5), ("UKBA", 6), ("UEKBA", 9)]
    assert ranking.complete
    assert not ranked_paths(PAPER, most=3).complete


def test_ranking_stops_when_its_work_is_spent(monkeypatch):
    monkeypatch.setattr(backups, "MAX_WORK", 2000)
    ranking = ranked_paths(numbered(combinations(range(9), 2), 0, 8, 0), most=1000)
    assert 1 <= len(ranking.paths) < 1000
    assert not ranking.complete


@given(graphs())
def test_backups_are_the_lightest_paths_that_avoid_the_failure(one):
    paths = ranked_paths(one, most=1000).paths
    assert bool(paths) == reaches(one)
    assert [path.weight for path in paths] == sorted(path.weight for path in paths)
    if paths:
        parts = {*paths[0].links, *paths[0].nodes[1:-1]}
        fatal = set(single_points_of_failure(one))
        assert fatal == {part for part in parts if not reaches(one, [part])}
        found = failovers(one, paths[0])
        assert {each.failed for each in found} == parts - fatal
        for each in found:
            first = next(path for path in paths if each.failed not in path.links + path.nodes)
            assert each.backup.weight == first.weight


def test_hops_count_back_to_where_the_backup_branches_off():
    one = graph("ab bc cd de be9", "a", "e")
    found = failovers(one, ranked_paths(one, most=1).paths[0])
    assert [(each.failed, each.switching_node, each.hops) for each in found] == [
        ("bc", "b", 0),
        ("c", "b", 0),
        ("cd", "b", 1),
        ("d", "b", 1),
        ("de", "b", 2),
    ]
    assert single_points_of_failure(one) == ("ab", "b")
    assert reconfiguration_s(2, hop_delay_s=0.01, search_s=0.1, switch_over_s=0.05) == approx(0.17)


def test_causes_and_timely_delivery_multiply():
    assert any_cause([0.1, 0.2]) == approx(0.28)
    assert any_cause([1e-20, 1e-20]) == approx(2e-20, abs=0)
    assert (any_cause([]), any_cause([0.1, 1])) == (0, 1)
    assert timely_delivery(0.9, packet_correct=0.8, availability=0.5) == approx(0.36)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: graph("ab-1", "a", "b"), "weight of ab is -1"),
        (lambda: graph("abnan", "a", "b"), "weight of ab is nan"),
        (lambda: graph("ab", "a", "b", down=math.inf), "unavailability of ab is inf"),
        (lambda: graph("ab", "a", "a"), "give two nodes"),
        (lambda: graph("ab bb", "a", "b"), "at one node"),
        (lambda: graph("ab ab", "a", "b"), "shares the name"),
        (lambda: numbered([(n, n + 1) for n in range(2001)], 0, 1, 0), "limit is 2,000"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ModelError, match=message):
        make()
