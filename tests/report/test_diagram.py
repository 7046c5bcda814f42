from itertools import combinations
from xml.etree import ElementTree

import pytest

from failoverlab.errors import InputError
from failoverlab.reliability import POLICIES, Chain
from failoverlab.reliability.basic import two_provider_chain
from failoverlab.report.diagram import chain_dot, chain_svg, save_diagram
from support.designs import REFERENCE

ODD = Chain(states=('<b> & "c"', "d\\"), rates_per_h={(0, 1): 1, (1, 0): 3}, up=frozenset({0}))


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).findall("{*}text")]


@pytest.mark.parametrize("policy, gamma_arrows", [("sticky", 2), ("prefer-first", 3)])
def test_every_state_and_transition_is_drawn(policy, gamma_arrows):
    chain = two_provider_chain(**REFERENCE, policy=POLICIES[policy])
    drawn = texts(chain_svg(chain))
    assert set(chain.states) <= set(drawn)
    assert (drawn.count("λ1"), drawn.count("γ1"), drawn.count("γ2")) == (6, gamma_arrows, 2)
    assert chain_dot(chain).count("->") == len(chain.transitions())


@pytest.mark.parametrize("policy", POLICIES)
def test_no_two_rates_are_written_over_each_other(policy):
    svg = ElementTree.fromstring(
        chain_svg(two_provider_chain(**REFERENCE, policy=POLICIES[policy]))
    )
    rates = [each for each in svg.findall("{*}text") if each.text[0] in "λμγ"]
    places = [(float(each.get("x")), float(each.get("y"))) for each in rates]
    assert all(abs(x - u) > 20 or abs(y - v) > 15 for (x, y), (u, v) in combinations(places, 2))


def test_names_stay_text():
    assert {*ODD.states, "0.75", "0.25", "1", "3"} <= set(texts(chain_svg(ODD)))
    assert r'label="<b> & \"c\""' in chain_dot(ODD)
    assert r'label="d\\"' in chain_dot(ODD)


def test_the_suffix_picks_the_format(tmp_path):
    save_diagram(ODD, tmp_path / "chain.DOT")
    assert (tmp_path / "chain.DOT").read_text().startswith("digraph")
    with pytest.raises(InputError, match=r"\.svg or \.dot"):
        save_diagram(ODD, tmp_path / "chain.png")
