"""Charts of the Markov models' answers."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from failoverlab.reliability.chain import Chain
from failoverlab.reliability.inputs import Floats
from failoverlab.report.charts import COLOURS, chart
from failoverlab.units import HOUR_S, format_number

_MINUTES = "Minutes a year"


def minutes_chart(minutes: Mapping[str, float], *, title: str) -> Figure:
    with chart(height_in=1.4 + 0.35 * len(minutes)) as figure:
        axes = figure.subplots()
        bars = axes.barh(range(len(minutes)), list(minutes.values()), tick_label=list(minutes))
        axes.bar_label(bars, [format_number(value) for value in minutes.values()], padding=3)
        axes.invert_yaxis()
        axes.margins(x=0.1)
        axes.grid(False, axis="y")
        axes.set(title=title, xlabel=_MINUTES)
    return figure


def transient_chart(chains: Mapping[str, Chain], *, until_h: float) -> Figure:
    times_h = np.geomspace(until_h / 1e4, until_h, 200)
    with chart() as figure:
        axes = figure.subplots()
        for name, chain in chains.items():
            axes.plot(times_h * HOUR_S, chain.availability(at_h=times_h).unavailability, label=name)
        axes.set(title="Chance that service is down", xlabel="Seconds after a cold start")
        axes.set(xscale="log", yscale="log")
        axes.legend()
    return figure


def years_chart(year_min: Floats, *, allowed_min: Mapping[str, float]) -> Figure:
    """Show how often a year is worse than each downtime, and what each service level allows."""
    shares = np.linspace(0, 0.999, 500)
    downtime_min = np.quantile(year_min, shares)
    with chart() as figure:
        axes = figure.subplots()
        axes.plot(downtime_min, 100 * (1 - shares), label="Simulated years")
        for colour, (level, minutes) in zip(COLOURS[1:], allowed_min.items(), strict=False):
            if minutes <= 2 * downtime_min[-1]:
                axes.axvline(minutes, color=colour, linestyle="--", label=f"{level} allows")
        axes.set(title="Spread between years", xlabel=_MINUTES, ylabel="Years that are worse, %")
        axes.legend()
    return figure
