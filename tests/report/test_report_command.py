import json
import shutil

import pytest
import typer

from failoverlab.cli.report import finish_with_report, report
from failoverlab.errors import InputError
from failoverlab.report.html import page
from support import report_cases as cases
from support.command import failoverlab
from support.report_cases import FIXTURE, Page


def saved(results, path):
    path.write_text(results.model_dump_json(), encoding="utf-8")
    return path


def status_of(*arguments, **options):
    with pytest.raises(typer.Exit) as stop:
        report(*arguments, **options)
    return stop.value.exit_code


@pytest.mark.slow
def test_rebuilds_the_report_of_a_folder_with_no_lab(tmp_path):
    shutil.copy(FIXTURE, tmp_path / "results.json")
    done = failoverlab("report", tmp_path, env={"PATH": ""})
    assert done.returncode == 0
    assert "upstream-loss costs most" in done.stdout
    assert str(tmp_path / "report.html") in done.stderr
    assert "upstream-loss" in Page((tmp_path / "report.html").read_text("utf-8")).headline


def test_works_out_a_killed_run_and_leaves_its_file_alone(tmp_path, capsys):
    file = saved(cases.killed(), tmp_path / "killed.json")
    before = file.read_bytes()
    assert status_of(file, as_json=True) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["verdict"], document["complete"]) == ("partial", False)
    assert document["overall"]["costs_most"].startswith("silent costs most")
    assert file.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["killed.html", "killed.json"]


@pytest.mark.parametrize(("out", "written"), [("a/b.html", "a/b.html"), ("c", "c/report.html")])
def test_out_is_a_file_or_a_folder_and_the_status_is_the_verdict(tmp_path, out, written):
    file = saved(cases.no_traffic(), tmp_path / "results.json")
    assert status_of(file, tmp_path / out) == 1
    assert "checks failed" in (tmp_path / written).read_text("utf-8")


@pytest.mark.parametrize("name", ["results.json", "results.html", "results"])
def test_never_writes_over_the_results(tmp_path, name):
    file = shutil.copy(FIXTURE, tmp_path / name)
    with pytest.raises(InputError, match="--out"):
        report(file, file)
    assert file.read_bytes() == FIXTURE.read_bytes()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d["trials"][0].update(fault="flood"), "flood"),
        (lambda d: d["trials"][0].update(provider="ISP9"), "ISP9"),
        (lambda d: d["topology"]["policy"].update(primary="ISP9"), "ISP9"),
        (lambda d: d["faults"]["silent"]["gamma_per_h"].clear(), "faults.silent"),
        (lambda d: d["trials"].clear(), "no trials"),
    ],
)
def test_refuses_a_file_whose_parts_disagree(tmp_path, damage, message):
    document = json.loads(FIXTURE.read_text("utf-8"))
    damage(document)
    (tmp_path / "results.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=rf"results\.json.*{message}"):
        report(tmp_path)


def test_a_report_that_cannot_be_written_still_shows_the_summary(tmp_path, capsys):
    file = saved(cases.no_traffic(), tmp_path / "results.json")
    (tmp_path / "report.html").mkdir()
    assert status_of(file) == 1
    printed = capsys.readouterr()
    assert "GATE has no session" in printed.out
    assert "no report was written" in printed.err


def test_a_fault_in_the_report_is_an_error_and_no_traceback(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(page, "report_html", lambda _: 1 / 0)
    assert finish_with_report(cases.real(), tmp_path / "report.html") == 3
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.lab
@pytest.mark.slow
def test_a_run_ends_with_its_report(tmp_path):
    small = ("--fault", "link-down", "--provider", "ISP1", "--trials", 1, "--jobs", 1)
    done = failoverlab("run", "single-isp", *small, "--out", tmp_path)
    assert done.returncode == 0
    written = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "GATE loses its session with ISP1" in written.text("timeline")
