"""The time left, as a log shows it."""

from unittest import mock

from failoverlab.cli import progress


def test_a_run_that_is_slower_than_guessed_is_not_said_to_be_nearly_over(monkeypatch, capsys):
    clock = mock.Mock(**{"monotonic.return_value": 0})
    monkeypatch.setattr(progress, "time", clock)
    shown = progress.ConsoleProgress()
    shown.planned([10] * 10, 1)
    for done in (1, 2):
        clock.monotonic.return_value = 60 * done
        shown.finished(10)
    assert capsys.readouterr().err.endswith("2/10 trials in 1 lab, about 8:00 left\n")
