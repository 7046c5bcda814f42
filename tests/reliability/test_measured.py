import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import failoverlab.reliability.measured as model
from failoverlab.reliability import POLICIES, Chain, ModelError, one_provider, two_provider
from failoverlab.reliability.measured import CommonCause, Effect, measured, measured_batch
from failoverlab.reliability.routing import Event, Rules, explore
from support.designs import MODES, design, kind, provider, random_design
from support.exact import close

HOURS = st.floats(-5, 5).map(lambda exponent: 10**exponent)
PAIRS = st.tuples(HOURS, HOURS)
BACKUP = provider(mtbf_h=1800, mttr_h=0.5)
NEVER = kind("stuck", recovery=0)


def with_effect(old, rank, role, **changes):
    """Change the effect of a provider's second kind."""
    kinds = list(old.providers[rank].kinds)
    kinds[1] = replace(kinds[1], **{role: replace(getattr(kinds[1], role), **changes)})
    providers = list(old.providers)
    providers[rank] = replace(providers[rank], kinds=tuple(kinds))
    return replace(old, providers=tuple(providers))


@given(PAIRS, PAIRS, st.tuples(HOURS | st.just(0), HOURS), st.sampled_from(list(POLICIES)))
def test_it_reduces_to_the_two_provider_model(mtbf, mttr, activation, policy):
    providers = [
        provider(
            kind(outage_h=activation[1 - n]),
            mtbf_h=mtbf[n],
            mttr_h=mttr[n],
            activation_h=activation[n],
        )
        for n in ((1, 0) if policy == "prefer-second" else (0, 1))
    ]
    ours = measured(design(*providers, mode=policy if policy in MODES else "primary-backup"))
    theirs = two_provider(
        failure_per_h=[1 / each for each in mtbf],
        repair_per_h=[1 / each for each in mttr],
        gamma_per_h=[1 / each if each else math.inf for each in activation],
        policy=policy,
    )
    assert ours.unavailability == close(theirs.unavailability)
    assert ours.availability == close(theirs.availability)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("only", [kind(), kind(recovery=0, restore_h=0.05)])
def test_it_reduces_to_the_one_provider_model(mode, only):
    expected = one_provider(failure_per_h=1 / 1440, repair_per_h=1, gamma_per_h=20).unavailability
    assert measured(design(provider(only), mode=mode)).unavailability == close(expected)


def test_a_kind_that_never_recovers_makes_the_backup_worthless():
    result = measured(design(provider(NEVER), BACKUP))
    assert result.unavailability == close(1 / 1441)
    assert round(result.downtime_min_per_year) == 365


@pytest.mark.parametrize("mode", MODES)
def test_folding_the_kinds_equals_a_chain_with_a_state_for_each(mode):
    outages_h, mix = (0.01, 3), (0.7, 0.3)
    rate_of = {Event.FAIL: 0.2, Event.REPAIR: 1, Event.ACTIVATE: 2}
    graph = explore(Rules(mode=mode, failures=((Event.FAIL,),) * 3, depth=3), max_states=math.inf)
    states = [(s, k) for s in graph for k in ((None,) if s.failed is None else (0, 1))]
    rates = {}
    for source, (state, k) in enumerate(states):
        for event, _, to in graph[state]:
            rate = 1 / outages_h[k] if event is Event.RECOVER else rate_of[event]
            drawn = (
                {None: 1} if to.failed is None else dict(enumerate(mix)) if k is None else {k: 1}
            )
            for following, chance in drawn.items():
                edge = source, states.index((to, following))
                rates[edge] = rates.get(edge, 0) + rate * chance
    up = frozenset(n for n, (state, _) in enumerate(states) if state.is_up)
    unfolded = Chain(states=tuple(map(str, states)), rates_per_h=rates, up=up).availability()
    kinds = [kind(str(k), mix[k], outage_h=outages_h[k]) for k in (0, 1)]
    three = design(*[provider(*kinds, mtbf_h=5, activation_h=0.5)] * 3, mode=mode)
    assert measured(three).unavailability == close(unfolded.unavailability)


def test_each_cause_costs_what_a_back_of_an_envelope_says():
    kinds = (
        kind("cut", 3, outage_h=1e-4, failback_loss_h=2e-4),
        kind("stuck", 1, recovery=0, restore_h=0.5),
        kind("never-happens", 0),
    )
    idle = provider(
        kind("noisy", idle=Effect(recovery=1, outage_h=0.01), outage_h=0),
        kind("poison", idle=Effect(recovery=0, outage_h=0, restore_h=1), outage_h=0),
        mtbf_h=1e5,
        activation_h=0,
    )
    duct = CommonCause(name="duct", failure_per_h=1e-6, repair_per_h=1 / 8)
    both = design(provider(*kinds, mtbf_h=1e5, activation_h=0), idle, common_causes=(duct,))
    assert measured(both).causes == close(
        {
            "cut": 0.75e-5 * 1e-4,
            "failback": 0.75e-5 * 2e-4,
            "stuck": 0.25e-5 * 1.5,
            "never-happens": 0,
            "noisy": 0.5e-5 * 0.01,
            "poison": 0.5e-5 * 2,
            "all-providers-down": 1e-10,
            "duct": 8e-6,
        },
        1e-3,
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("mtbf_h", [0.01, 1500])
def test_causes_and_availability_add_up(mode, mtbf_h):
    duct = CommonCause(name="duct", failure_per_h=1e-3, repair_per_h=1)
    drawn = random_design(providers=3, kinds=4, mode=mode, mtbf_h=mtbf_h)
    result = measured(replace(drawn, common_causes=(duct,)))
    assert min(result.causes.values()) > 0
    assert sum(result.causes.values()) == close(result.unavailability)
    assert result.availability + result.unavailability == close(1)


@pytest.mark.parametrize("count", [3, 5, 8])
def test_more_backups_do_not_shorten_the_measured_outage(count):
    two, many = (measured(design(*[provider()] * n)).causes["cut"] for n in (2, count))
    assert many == close(two, 0.005)


def test_a_stuck_backup_hides_the_working_one_behind_it():
    quick = provider(kind(outage_h=0), activation_h=0)
    stuck = provider(NEVER, activation_h=0)
    assert measured(design(quick, stuck, quick)).unavailability == close(1 / 1441**2, 1e-9)
    assert measured(design(quick, quick, stuck)).unavailability == close(1 / 1441**3, 1e-9)


def test_instant_failover_leaves_only_the_time_with_all_providers_down():
    quick = provider(kind(outage_h=0), activation_h=0)
    result = measured(design(*[quick] * 8, mode="active-active"))
    assert result.causes == close({"cut": 0, "failback": 0, "all-providers-down": 1441**-8})


@settings(max_examples=20)
@given(st.integers(0, 1000), st.sampled_from(MODES), st.integers(2, 3), st.floats(0.06, 100))
def test_a_larger_loss_never_raises_availability(seed, mode, count, loss_h):
    base = random_design(providers=count, kinds=2, mode=mode, seed=seed, outage_h=0.04)
    changes = [
        with_effect(base, rank, role, **{name: loss_h})
        for rank in range(count)
        for role in ("active", "idle")
        for name in ("outage_h", "restore_h", "failback_loss_h")
    ]
    before, *after = measured_batch([base, *changes])
    assert min(after) >= before * (1 - 1e-12)


def test_under_sticky_routing_a_slow_failover_can_ride_out_short_failures():
    def solve(outage_h):
        flapping = provider(kind(outage_h=outage_h), mttr_h=0.05, activation_h=0)
        treacherous = provider(kind(recovery=0.5))
        return measured(design(flapping, treacherous, mode="sticky")).unavailability

    assert solve(0.05) < solve(0.001)


def test_a_batch_equals_its_members():
    designs = [random_design(providers=2, kinds=4, mode="sticky", seed=n) for n in range(5)]
    designs += [with_effect(designs[0], 0, "active", recovery=r, outage_h=0) for r in (0, 1)]
    singly = [measured(each).unavailability for each in designs]
    assert measured_batch(designs * 150) == close(singly * 150)
    assert len(measured_batch([])) == 0


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("mtbf_h", [20, 1500])
def test_the_truncation_error_is_as_stated(monkeypatch, mode, mtbf_h):
    drawn = random_design(providers=4, kinds=4, mode=mode, mtbf_h=mtbf_h, losses=False)
    drawn = replace(
        drawn,
        providers=(
            *drawn.providers[:1],
            *(replace(p, kinds=p.kinds[:1]) for p in drawn.providers[1:]),
        ),
    )
    exact = measured(drawn)
    assert exact.truncation_error == 0
    for limit, value in (("MAX_STATES", 1), ("CHAINED_PROVIDERS", 2)):
        with monkeypatch.context() as patch:
            patch.setattr(model, limit, value)
            cut = measured(drawn)
        assert abs(cut.unavailability - exact.unavailability) <= cut.truncation_error < 1 / mtbf_h


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["primary-backup", "active-active"])
def test_the_largest_design_and_its_batch_agree(mode):
    designs = [random_design(providers=8, kinds=16, mode=mode, seed=n) for n in range(2)]
    results = [measured(each) for each in designs]
    assert max(result.truncation_error for result in results) < 1e-7
    within = 3e-3 if mode == "active-active" else 1e-5
    assert measured_batch(designs) == close([each.unavailability for each in results], within)


@pytest.mark.parametrize(
    "bad, message",
    [
        (design(), "0 providers; give 1 to 8"),
        (design(*[BACKUP] * 9), "9 providers"),
        (design(BACKUP, mode="best"), "not a mode"),
        (design(replace(BACKUP, kinds=())), "no kind of failure"),
        (design(provider(kind(weight=0))), "weight for ISP is 0"),
        (design(provider(kind(weight=-1))), "weight for ISP is -1"),
        (design(provider(kind(recovery=1.5))), "recovery of cut on active ISP is 1.5"),
        (design(provider(kind(outage_h=math.nan))), "outage_h of cut on active ISP is nan"),
        (design(provider(activation_h=math.inf)), "activation_h of ISP is inf"),
        (design(replace(BACKUP, repair_per_h=0)), "repair_per_h of ISP is 0"),
        (design(provider(kind("failback"))), "named 'failback'"),
    ],
)
def test_a_bad_design_is_named(bad, message):
    with pytest.raises(ModelError, match=message):
        measured(bad)


def test_a_batch_of_unlike_designs_is_refused():
    with pytest.raises(ModelError, match="differ only in numbers"):
        measured_batch([design(BACKUP), design(BACKUP, BACKUP)])
