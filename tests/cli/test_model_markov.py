"""`model one-provider`, `two-provider`, `measured`, `sensitivity` and `simulate`."""

import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from failoverlab.cli.model import app
from failoverlab.errors import InputError
from failoverlab.reliability import ModelError
from failoverlab.topology.load import find_topology
from support.command import failoverlab
from support.exact import close
from support.made_results import conflict_run, imported_with_the_second_preferred

RATES = "--mtbf 1440h,1800h --mttr 1h,30min --activation 3min,3min"
KINDS = "--kind silent,share=90%,outage=150s --kind upstream-loss,outage=never"
PREFER_FIRST = 3.408214783467e-05
SAMPLE = Path(__file__).parents[1] / "fixtures" / "results-format-1.json"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(tmp_path):
    """A real run, whose upstream-loss never recovered, as results.json in the current folder."""
    (tmp_path / "results.json").write_bytes(SAMPLE.read_bytes())
    return json.loads(SAMPLE.read_bytes())


def text(line):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def document(line):
    return json.loads(text(f"{line} --json"))


def test_the_real_command_prints_the_promised_document():
    done = failoverlab("model", "two-provider", *RATES.split(), "--json")
    assert json.loads(done.stdout)["policies"]["prefer-first"] == close(
        {
            "availability": 1 - PREFER_FIRST,
            "unavailability": PREFER_FIRST,
            "downtime_min_per_year": PREFER_FIRST * 525600,
        }
    )


def test_one_provider_with_its_transient():
    line = "one-provider --mtbf 60d --mttr 1h --activation 3min --at 3min,1h"
    found = document(line)
    assert round(found["availability"], 6) == 0.999271
    assert round(found["instant_failover"]["availability"], 6) == 0.999306
    assert found["transient"][0]["availability"] == close(0.632098836981)
    assert "99.9271%" in text(line)


def test_the_first_activation_time_belongs_to_the_first_provider():
    found = document("two-provider --mtbf 1440h --mttr 1h --activation 0s,never")
    assert found["gamma_per_h"] == {"provider 1": "instant", "provider 2": None}
    assert found["policies"]["sticky"]["unavailability"] == close(1 / 1441)


def test_a_topology_gives_the_order_the_rates_and_common_causes(tmp_path):
    changed = find_topology(None).read_text().replace("primary: ISP1", "primary: ISP2")
    extra = "\ncommon_causes: {duct: {mtbf: 10y, mttr: 8h}}\nrequire: {availability: 99.95%}\n"
    (tmp_path / "mine.yml").write_text(changed + extra)
    two = document("two-provider mine.yml --activation 3min --policy Prefer-Second")
    assert list(two["policies"]) == [two["policy"]]
    assert two["policies"]["prefer-second"]["unavailability"] == close(2.670947882187e-05)
    causes = document("measured mine.yml --activation 6s,1s --mtbf 100y,1y")["causes"]
    assert causes["failover"]["downtime_min_per_year"] == close(0.1, 0.01)
    assert "duct" in two["warnings"][0]
    duct = document("measured --topology mine.yml --activation 0s")["causes"]["duct"]
    assert duct["unavailability"] == close(8 / 87608)
    (level,) = document("simulate mine.yml --activation 1s --years 5")["service_levels"]
    assert level["service_level"] == 0.9995
    one = document("one-provider mine.yml --provider isp1 --activation 0s --mttr 2h")
    assert one["unavailability"] == close(2 / 1442)


def test_the_policy_is_the_one_that_the_routers_would_run(tmp_path):
    (tmp_path / "own.yml").write_text(imported_with_the_second_preferred())
    assert document("two-provider own.yml --activation 3min")["policy"] == "prefer-second"
    assert document("one-provider own.yml --activation 3min")["provider"] == "Radio"
    assert document("two-provider --topology conflict --activation 3min")["policy"] == "conflict"
    (tmp_path / "results.json").write_text(conflict_run().model_dump_json())
    assert document("two-provider results.json")["policy"] == "conflict"


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        ("two-provider {} --activation 3min", ["MTBF", "MTTR"]),
        ("two-provider {} --activation 3min --mtbf 1y", ["MTTR"]),
        ("paths {}", ["MTBF", "MTTR"]),
        ("paths dual-isp", []),
    ],
)
def test_the_placeholders_of_an_import_are_not_passed_off_as_figures(line, warned):
    words = shlex.split(line.format(SAMPLE.with_name("topology-format-1-imported.yml")))
    done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    assert json.loads(done.stdout)
    assert re.findall(r"The (\w+) of .* is a placeholder", done.stderr) == warned


def test_measured_with_no_kinds_is_the_two_provider_model():
    line = "--mtbf 1440h,1800h --mttr 1h,30min --activation 1min,5min"
    sticky = document(f"two-provider {line}")["policies"]["sticky"]["unavailability"]
    assert document(f"measured {line} --mode sticky")["unavailability"] == close(sticky)


def test_measured_prices_each_kind():
    found = document(f"measured {RATES} {KINDS} --common-cause duct,100y,1h")
    assert list(found["causes"])[:3] == ["upstream-loss", "silent", "duct"]
    assert found["causes"]["upstream-loss"]["downtime_min_per_year"] == close(36.5, 0.01)
    assert "assumed" in text(f"measured {RATES} --kind a,outage=1s --kind b,outage=2s")


def test_measured_says_when_its_truncation_matters():
    line = "measured --mtbf 3h,3h,3h,3h,3h --mttr 1h --activation 1s"
    assert "may be off" in document(line)["notes"][0]


def test_sensitivity_ranks_the_changes():
    assert document(f"sensitivity {RATES} {KINDS}")["gains"][0]["parameter"] == "mtbf"
    assert "silent of provider 1: shorter outage" in text(f"sensitivity {RATES} {KINDS}")


def test_simulate_gives_the_chance_of_missing_a_level():
    line = f"simulate {RATES} --service-level 99.995%,90% --years 500"
    found = document(line)
    assert found["downtime_min_per_year"] == close(PREFER_FIRST * 525600, 0.1)
    assert 0.1 < found["service_levels"][0]["chance_of_missing_in_year"] < 0.3
    assert "0 of 6,000" in text(line)


def test_results_give_the_figures_of_their_run(run):
    assert document("measured .")["unavailability"] == close(run["overall"]["unavailability"], 1e-3)
    silent = run["faults"]["silent"]
    found = document("two-provider results.json --fault silent")
    assert found["gamma_per_h"] == silent["gamma_per_h"]
    assert found["policies"][found["policy"]]["unavailability"] == close(
        silent["two_provider"]["unavailability"]
    )
    assert not found["warnings"]
    simulated = document("simulate results.json --years 1000")
    assert simulated["downtime_min_per_year"] == close(
        run["overall"]["downtime_min_per_year"], 0.15
    )


def test_a_fault_that_never_recovers_is_never_left_out_in_silence(run):
    found = document("two-provider results.json")
    assert {"fault": "upstream-loss", "provider": "ISP1", "recovery": 0} in found["left_out"]
    assert found["faults"]["upstream-loss"]["two_provider"] is None
    first_line = text("two-provider results.json").splitlines()[0]
    assert "upstream-loss of ISP1 never recovers" in first_line
    assert f"{run['overall']['downtime_min_per_year']:.3g} minutes" in first_line
    assert document("two-provider results.json --fault upstream-loss")["policies"] == {}
    with pytest.raises(InputError, match="never recovers"):
        text("two-provider results.json --fault upstream-loss --prism a.sm")


def test_a_topology_and_flags_reprice_the_same_trials(run, tmp_path):
    mix = "\nfailure_mix: {upstream-loss: 100%}\n"
    (tmp_path / "mine.yml").write_text(find_topology(None).read_text() + mix)
    found = document("measured results.json --topology mine.yml --mttr 4h")
    assert found["unavailability"] == close(4 / 1444, 0.01)
    assert not any("equally likely" in note for note in found["notes"])
    with pytest.raises(InputError, match="--mode would contradict"):
        text("measured results.json --mode sticky")


@pytest.mark.parametrize(
    "line, files",
    [
        (
            f"two-provider {RATES} --chart a.svg --diagram b.svg --prism c.sm --spreadsheet d.xlsx",
            {"a.svg": b"prefer-second", "b.svg": b"down, active", "c.sm": b"ctmc", "d.xlsx": b"PK"},
        ),
        (
            "one-provider --mtbf 1d --mttr 1h --activation 0s --chart a.svg",
            {"a.svg": b"cold start"},
        ),
        (f"measured {RATES} --kind '$a<,outage=1s' --chart a.svg", {"a.svg": b"$a&lt;"}),
        (f"simulate {RATES} --years 20 --chart a.svg", {"a.svg": b"99.999% allows"}),
    ],
)
def test_files_are_written_beside_the_json(tmp_path, line, files):
    assert document(line)
    for name, mark in files.items():
        assert mark in (tmp_path / name).read_bytes()


@pytest.mark.parametrize(
    "line, message",
    [
        ("two-provider --mtbf 1h", "or else --mttr, --activation"),
        (f"two-provider {RATES} --mtbf 1440,1800h", "--mtbf: 1440 has no unit"),
        (f"two-provider {RATES} --mtbf=-1h", "--mtbf: .* is negative"),
        (f"two-provider {RATES} --mtbf nan", "--mtbf: 'nan' is not a duration"),
        (f"two-provider {RATES} --mttr inf", "--mttr: 'inf' is not a duration"),
        (f"two-provider {RATES} --mttr 0s", "--mttr: 0s would be an infinite rate"),
        (f"two-provider {RATES} --mttr 1e99y", "--mttr: 1e99y is out of range"),
        (f"two-provider {RATES} --mttr 1h,1h,1h", "--mttr has 3 values"),
        (f"two-provider {RATES} --policy stiky", "Did you mean sticky"),
        (f"two-provider {RATES} --fault silent", "from a results file"),
        (f"two-provider {RATES} --activation never --spreadsheet a.xlsx", "never activates"),
        (f"measured {RATES} --mode best", "not a mode"),
        (f"measured {RATES} --kind silent", "give a name and an outage"),
        (f"measured {RATES} --kind a,outge=1s", "Did you mean outage"),
        (f"measured {RATES} --kind a,outage=1s,share=40%", "add up to 40%"),
        (f"measured {RATES} --kind a,outage=never,recovery=0.5", "give the outage"),
        (f"measured {RATES} --kind a,outage=1s --kind a,outage=2s", "same name"),
        (f"measured {RATES} --common-cause duct,5y", "a name, MTBF and MTTR"),
        (f"simulate {RATES} --service-level 99.9", "write 99.9%"),
    ],
)
def test_bad_input_is_named(line, message):
    with pytest.raises((InputError, ModelError), match=message):
        text(line)
