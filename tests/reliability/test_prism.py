import math
import re

import pytest

from failoverlab.reliability import POLICIES, Chain, ModelError
from failoverlab.reliability.basic import one_provider_chain, two_provider_chain
from failoverlab.reliability.prism import to_prism
from support.designs import REFERENCE


@pytest.mark.parametrize("policy", POLICIES.values())
def test_the_text_holds_the_whole_chain(policy):
    chain = two_provider_chain(**{**REFERENCE, "gamma_per_h": (20, 30)}, policy=policy)
    text = to_prism(chain)
    constants = dict(re.findall(r"const double (\w+) = (.+);", text))
    rates = {
        (int(source), int(target)): float(constants[name])
        for source, terms in re.findall(r"\[\] s=(\d) -> (.+);", text)
        for name, target in re.findall(r"(\w+) : \(s'=(\d)\)", terms)
    }
    assert rates == chain.transitions()
    assert 'label "up" = s=3 | s=4 | s=5 | s=6 | s=8;' in text


def test_unnamed_rates_are_numbers_and_names_stay_in_their_comment():
    chain = Chain(states=("a\nb", "c"), rates_per_h={(0, 1): 2, (1, 0): 0}, up=frozenset())
    assert "// s=0: a b\n" in to_prism(chain)
    assert "  [] s=0 -> 2.0 : (s'=1);\nendmodule" in to_prism(chain)


@pytest.mark.parametrize("gamma, message", [(math.inf, "no infinite rate"), ([1, 2], "a batch")])
def test_what_prism_cannot_hold_is_refused(gamma, message):
    with pytest.raises(ModelError, match=message):
        to_prism(one_provider_chain(failure_per_h=1, repair_per_h=1, gamma_per_h=gamma))
