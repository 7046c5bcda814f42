import json
import shlex
import shutil
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from failoverlab.cli.model import app
from failoverlab.errors import InputError
from failoverlab.reliability import ModelError
from failoverlab.topology.load import load_topology
from support.command import failoverlab
from support.made_results import imported_with_the_second_preferred

ROOT = Path(__file__).parents[2]
SKIF = "pool --unit-mtbf 22434.5h --core-mtbf 16920.1h --repair 24h --emergency-repair 8h"
SECTIONS = "redundancy --cost 3,1,5 --unavailability 0.05,0.1,0.02"
LINKS = "paths links.csv --from office --to dc"
SATELLITE = "fading-link satellite.csv --symbol-rate 10Mbaud"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("links.csv", "satellite.csv"):
        shutil.copy(ROOT / "docs/examples" / name, tmp_path)
    shutil.copy(ROOT / "tests/fixtures/results-format-1.json", tmp_path / "results.json")
    monkeypatch.chdir(tmp_path)


def text(line):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def model(line):
    return json.loads(text(f"{line} --json"))


def measured(fault=None):
    trials = json.loads(Path("results.json").read_text())["trials"]
    return [trial for trial in trials if fault in (None, trial["fault"])]


def test_the_real_command_answers_and_refuses():
    done = failoverlab("model", *SECTIONS.split(), "--target", "1e-4", "--json")
    assert '"cost": 23,' in done.stdout
    assert json.loads(done.stdout)["spares"] == [3, 4, 2]
    refused = failoverlab("model", *SECTIONS.split(), "--target", "0", "--json")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "out of reach" in refused.stderr


@pytest.mark.parametrize("size", ["--units 16 --lost 7", "--torus 4x4"])
def test_pool(size):
    result = model(f"{SKIF} --success 0.9 {size} --prism pool.pm --diagram pool.svg")
    assert (result["availability"], result["efficiency"]) == approx((0.998932, 0.9923014))
    assert (round(result["mtbf_h"]), result["notes"]) == (7384, [])
    assert 'label "up" = s=0 | s=1;' in Path("pool.pm").read_text()
    assert "<svg" in Path("pool.svg").read_text()


def test_pool_takes_its_chance_of_success_from_the_trials():
    recovered = [trial["recovered"] for trial in measured()]
    assert model("pool results.json")["success"] == [approx(sum(recovered) / len(recovered))]


def test_pool_and_redundancy_grow_a_topology_alike():
    pool = model("pool dual-isp --success 1 --units 3")
    plan = model("redundancy dual-isp --cost 500 --set require.availability=99.99999%")
    assert (plan["spares"], plan["cost"]) == ([2], 1000)
    assert pool["unavailability"] == approx(plan["unavailability"], rel=1e-3, abs=0)


def test_redundancy_for_a_budget():
    assert model(f"{SECTIONS} --budget 15")["spares"] == [2, 4, 1]


def test_paths_of_the_reference_lab():
    bridge = model("paths --link-availability 0.99 --node-availability 1")
    assert (bridge["connected"], bridge["exact"]) == (approx(0.9997980498, abs=5e-11), True)
    assert model("paths")["disconnected"] == approx(1 / 1441 / 3601, rel=1e-12, abs=0)
    swapped = model("paths --set policy.primary=ISP2")
    assert swapped["paths"][0]["nodes"] == ["GATE", "ISP2", "ISP0"]


def test_paths_after_failures():
    one = model("paths --fail gate-isp1")
    assert one["single_points_of_failure"] == ["ISP2 - GATE", "ISP2"]
    none = model("paths --fail ISP1 --fail ISP2")
    assert (none["connected"], none["paths"]) == (0, [])


def test_paths_time_the_reconfiguration():
    outages_s = [trial["outage_s"] for trial in measured("link-down")]
    first = model("paths results.json --search 1s")["failovers"][0]
    assert first["with_local_backup_s"] == approx(sum(outages_s) / len(outages_s))
    assert first["reconfiguration_s"] == approx(1 + first["with_local_backup_s"])


def test_timely_delivery():
    result = model(f"{LINKS} --packet-correct 90% --availability 0.5")
    assert result["timely_delivery"] == approx(0.45 * result["connected"])


@pytest.mark.parametrize(
    "content",
    [
        "from,to,weight,availability\nA,B,1,0.9\nA,B,2,0.9\n",
        "A,B,1,90%\na,b,2,90%\n",
        "# two circuits\nA B 1 0.9\nA B 2 0.9\n",
        "source target cost unavailability\nA B 1 0.1\nA B 2 0.1\n",
        "Circuits\n\nSource;Target;Cost;Availability (%)\nA;B;1,0;90,0\nB;A;2;90\n",
        "from,to,metric,MTBF (h),MTTR\nA,B,1,9,60min\nA,B,2,18,2h\n",
    ],
)
def test_edge_lists_as_people_write_them(content):
    Path("edges.txt").write_text(content, encoding="utf-16")
    result = model("paths edges.txt --from A --to B")
    assert result["connected"] == approx(0.99)
    assert [path["weight"] for path in result["paths"]] == [1, 2]


def test_an_edge_list_without_availability_gives_paths_and_no_probability():
    Path("edges.txt").write_text("A B\nB C\nA C.\n")
    result = model("paths edges.txt --from A --to C --directed")
    assert (result["connected"], len(result["paths"])) == (None, 1)
    assert "only one link names 'C.'" in result["notes"][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A,B,-1", "line 1: give a weight of 0 or more"),
        ("A,B,nan", "line 1: weight 'nan' is not a number"),
        ("A,B,1,99.9", "line 1: availability: .* write 99.9%"),
        ("A,B,1,0.9\nB,C,1", "line 2: this link has no availability"),
        ("from,to,mtbf,mttr\nA,B,1440,1h", "line 2: mtbf: 1440 has no unit"),
        ("from,to,mtbf\nA,B,1h", "line 2: give both"),
        ("A,A", "line 1: a link needs two different nodes"),
        ("A,C\nB,D", "no path leads from A to B"),
    ],
)
def test_bad_edge_lists(content, message):
    Path("edges.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        model("paths edges.csv --from A --to B")


def test_timers_published_chain():
    assert model("timers --hello 1s --wait 5s --mtbf 60s --mttr 10s")["k"] == approx(0.9315529261)
    rows = model("timers --target 0.9 --mtbf 100s,1000s")["adaptive"]
    assert [row["hello_s"] for row in rows] == approx([2.66192256, 26.6192256])


def test_timer_advice_is_valid_in_a_topology_and_priced_alike_there():
    advice = model("timers --loss 3% --min-hold 10s")
    assert advice["current"]["downtime_min_per_year"] == approx(8760 / 1440 / 4 * 2.5)
    assert advice["bgp"]["hold_s"] >= 10
    for key in ("bgp", "bfd"):
        settings = " ".join(f"--set {setting}" for setting in advice[key]["set"])
        assert model(f"timers --loss 3% {settings}")["current"] == advice[key]


def test_the_present_timers_of_an_imported_config_are_those_of_its_primary():
    now = model(f"timers {ROOT / 'tests/fixtures/topology-format-1-imported.yml'}")["current"]
    assert now["set"] == ["bfd.interval=300ms", "bfd.multiplier=3"]
    Path("own.yml").write_text(imported_with_the_second_preferred())
    now = model("timers own.yml")["current"]
    assert now["set"] == ["timers.keepalive=10s", "timers.hold=30s"]
    assert now["detecting_min_per_year"] == approx(8760 / 1001 / 4 * 25 / 60)


def test_timers_take_the_mix_and_the_measured_cost():
    mixed = model("timers --set 'failure_mix={silent: 10%, link-down: 90%}'")
    assert mixed["silent_failures_per_h"] == approx(0.1 / 1440)
    costs_s = [trial["outage_s"] + trial["failback_loss_s"] for trial in measured("link-down")]
    assert model("timers results.json")["drop_cost_s"] == approx(sum(costs_s) / len(costs_s))


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("time (min),snr\n0,1\n1,-3\n2,1\n3,1\n", ""),
        ("time_s;Es/N0 [dB]\n180;1,0\n120;1,0\n60;−3,0\n0;1,0\n0;1,0\n", ""),
        ("t,snr\n0s,1 dB\n1min,-3 dB\n2min,1 dB\n3min,1 dB\n", ""),
        ("timestamp,snr\n1741946400,1\n1741946460,-3\n1741946520,1\n1741946580,1\n", ""),
        ("snr\n1\nno lock\n1\n1\n", "--step 1min --missing down"),
        ("time (min),snr\n0,1\n1,-3\n2,1\n3,\n4,1\n", "--missing skip"),
        (
            "date,time,snr\n25.10.2025,23:58,1\n25.10.2025,23:59,-3\n"
            "26.10.2025,00:00,1\n26.10.2025,00:01,1\n",
            "",
        ),
        (
            "time,snr\n2025-10-26 02:58,1\n2025-10-26 02:59,-3\n"
            "2025-10-26 02:00,1\n2025-10-26 02:01,1\n",
            "--timezone Europe/Berlin",
        ),
    ],
)
def test_traces_as_people_write_them(content, flags):
    Path("trace.csv").write_text(content, encoding="utf-8")
    result = model(f"fading-link trace.csv --symbol-rate 2Mbaud --stations 2 {flags}")
    assert (result["mtbf_h"], result["mttr_h"]) == approx((3 / 60, 1 / 60))
    assert result["capacity_bit_s"] == approx(0.75 * 988_858)
    assert result["outages"] == [{"after_s": 60, "length_s": 60}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,snr\n0,1\n1,2", "line 2: the time 0 has no unit"),
        ("time (s),snr\n0,1\n1,NaN", "line 3: there is no reading"),
        ("time (s),snr\n0,1\n1,inf", "line 3: snr 'inf' is not a number"),
        ("time (s),snr\n0,1\n1,-999", "line 3: -999 dB is no signal"),
        ("time (s),snr\n0,1\n0,2", "line 3: it has the time of .*line 2"),
        ("time (s),snr (dBm)\n0,1\n1,2", "in dBm"),
        ("time,snr\n01/02/2025 10:00,1\n01/02/2025 11:00,2", "--date-order"),
        ("snr\n1\n2", "--step"),
    ],
)
def test_bad_traces(content, message):
    Path("trace.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        model("fading-link trace.csv --symbol-rate 1Mbaud")


@pytest.mark.parametrize(("signal", "availability"), [(9, 1), (-9, 0)])
def test_a_link_that_never_changes_has_no_mtbf(signal, availability):
    Path("trace.csv").write_text(f"snr\n{signal}\n{signal}\n")
    line = "fading-link trace.csv --symbol-rate 1Mbaud --step 1h"
    assert (model(line)["availability"], model(line)["mtbf_h"]) == (availability, None)
    assert "MTTR: " in text(line)


def test_a_trace_feeds_a_topology():
    shutil.copy(ROOT / "topologies/dual-isp.yml", "office.yml")
    result = model(f"{SATELLITE} --write office.yml --provider isp2")
    provider = load_topology("office.yml").providers["ISP2"]
    expected = result["mtbf_h"] * 3600, result["mttr_h"] * 3600
    assert (provider.mtbf, provider.mttr) == approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (f"{SKIF} --success 0.9 --torus 4x4", "7,384 h"),
        (f"{SECTIONS} --target 1e-4 --chart chart.svg", "12.7 minutes a year"),
        (f"{LINKS} --switch-over 50ms", "besides the two ends: Core, Core - DC"),
        ("timers --chart chart.svg", "bfd interval 300 min_rx 300 multiplier 5"),
        ("timers --hello 1s --mtbf 60s --mttr 10s", "0.9315529261"),
        (f"{SATELLITE} --chart chart.svg", "Outages: 12"),
    ],
)
def test_text_and_charts(line, shown):
    assert shown in text(line)
    assert Path("chart.svg").exists() == ("--chart" in line)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pool dual-isp --success 1 --repair 24", "--repair: 24 has no unit"),
        ("pool dual-isp --success 1 --unit-mtbf=-5h", "--unit-mtbf: .* negative"),
        ("pool dual-isp --success 1 --unit-mtbf 0h", "infinite rate"),
        ("pool dual-isp --success nan", "--success: .* not a share"),
        ("pool dual-isp", "--success is missing"),
        ("pool results.json --set timers.hold=90s", "cannot change what"),
        (f"{SKIF} --success 1 --torus 4x4 --lost 2", "--torus decides"),
        (f"{SKIF} --success 1 --torus 4", "two or three sides"),
        (f"{SECTIONS} --target 99.99%", "looks like an availability.* 0.0001"),
        (f"{SECTIONS} --budget inf", "--budget: 'inf' is not a number"),
        (f"{SECTIONS} --budget 1 --target 0.1", "Give one of them"),
        (SECTIONS, "give --target"),
        ("paths links.csv", "--from is missing"),
        ("paths --to ISP9", "no node ISP9"),
        ("paths --fail ISP9", "no one node or link"),
        ("paths --hop-delay 5", "--hop-delay: 5 has no unit"),
        ("paths --link-availability 0,1", "decimal sign"),
        ("timers --loss 5", "write 5%"),
        ("timers --mtbf inf", "not a duration"),
        ("timers --target 0.99 --connected 0.9", "out of reach"),
        ("timers --target 0.9 --loss 1%", "--loss has no meaning with --target"),
        ("fading-link satellite.csv --symbol-rate 10", "needs a number and one of the units"),
        (f"{SATELLITE} --distance=-1km", "not a number of 0 or more"),
        (f"{SATELLITE} --stations 1,2", "one for each trace"),
    ],
)
def test_bad_flags(line, message):
    with pytest.raises((InputError, ModelError), match=message):
        model(line)
