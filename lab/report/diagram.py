"""A chain as a picture: a self-contained SVG, or DOT for Graphviz."""

import cmath
import math
from collections.abc import Sequence
from html import escape
from pathlib import Path

from failoverlab.errors import InputError
from failoverlab.files import write_file
from failoverlab.reliability.basic import ONE_PROVIDER_STATES, TWO_PROVIDER_STATES
from failoverlab.reliability.chain import Chain

# Points on the page are complex numbers: x + yj, with y downwards.
_BOX = 132 + 46j
_MARGIN = 90 + 45j
_LAYOUTS: dict[tuple[str, ...], Sequence[complex]] = {
    ONE_PROVIDER_STATES: (0, 200 + 150j, 400),
    TWO_PROVIDER_STATES: (
        *(420 + 150j, 210 + 150j, 630 + 150j, 0 + 150j, 840 + 150j),
        *(90 + 390j, 750 + 390j, 420, 420 + 510j),
    ),
}
_UP, _DOWN = "#dff2ea", "#fbe5d6"
_COLOUR_OF_RATE = {"λ": "#b84d00", "μ": "#007a59", "γ": "#0072b2"}
_INK = "#222222"


def save_diagram(chain: Chain, path: Path) -> None:
    """Write SVG or DOT, as the suffix says."""
    draw = {".svg": chain_svg, ".dot": chain_dot, ".gv": chain_dot}.get(path.suffix.lower())
    if draw is None:
        raise InputError(f"{path}: cannot tell the diagram's format. End the name in .svg or .dot.")
    write_file(path, draw(chain))


def chain_svg(chain: Chain) -> str:
    """Return an `<svg>` element with no ids or styles, fit for a file or an HTML page."""
    centres = [point + _MARGIN for point in _LAYOUTS.get(chain.states) or _ring(len(chain.states))]
    width = max(centre.real for centre in centres) + _MARGIN.real
    bottom = max(centre.imag for centre in centres) + _MARGIN.imag
    rates = chain.transitions()
    arrows = [
        _arrow(centres[source], centres[target], label, paired=(target, source) in rates)
        for (source, target), label in _labels(chain).items()
    ]
    boxes = [
        _box(centres[state], chain.states[state], share, is_up=state in chain.up)
        for state, share in enumerate(chain.steady_state())
    ]
    named = {chain.symbols[edge]: rate for edge, rate in rates.items() if edge in chain.symbols}
    values = ", ".join(f"{name} = {_number(rate)}" for name, rate in sorted(named.items()))
    captions = (
        f"Rates per hour: {values}" if values else "Rates are per hour.",
        "Each state shows its share of time. Service is down in the dashed ones.",
    )
    height = bottom + 55
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height:.0f}" '
            f'width="{width:.0f}" role="img" font-family="DejaVu Sans, Verdana, sans-serif" '
            'font-size="13" text-anchor="middle"><title>State diagram</title>',
            '<rect width="100%" height="100%" fill="white"/>',
            *(line for line, _ in arrows),
            *(label for _, label in arrows),
            *boxes,
            *(_text(complex(width / 2, bottom + 12 + 20 * n), x) for n, x in enumerate(captions)),
            "</svg>\n",
        ]
    )


def chain_dot(chain: Chain) -> str:
    def quoted(text: str) -> str:
        return '"' + " ".join(text.split()).replace("\\", "\\\\").replace('"', '\\"') + '"'

    rates = chain.transitions()
    lines = ["digraph chain {", '  node [shape=box, style="rounded,filled"];']
    for state, name in enumerate(chain.states):
        fill = _UP if state in chain.up else _DOWN
        lines.append(f'  {state} [label={quoted(name)}, fillcolor="{fill}"];')
    for (source, target), rate in rates.items():
        symbol = chain.symbols.get((source, target))
        label = f"{symbol} = {_number(rate)}/h" if symbol else f"{_number(rate)}/h"
        lines.append(f"  {source} -> {target} [label={quoted(label)}];")
    return "\n".join([*lines, "}\n"])


def _labels(chain: Chain) -> dict[tuple[int, int], str]:
    return {
        edge: chain.symbols.get(edge) or _number(rate) for edge, rate in chain.transitions().items()
    }


def _number(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:.4g}"


def _ring(count: int) -> list[complex]:
    radius = max(200, 32 * count)
    return [radius * (1 + 1j - cmath.exp(2j * math.pi * n / count)) for n in range(count)]


def _arrow(source: complex, target: complex, label: str, *, paired: bool) -> tuple[str, str]:
    """Return the arrow and its label. Opposite arrows run side by side."""
    along = (target - source) / abs(target - source)
    aside = -1j * along if paired else 0
    start = _edge_of_box(source, 7 * aside, along)
    tip = _edge_of_box(target, 7 * aside, -along)
    neck = tip - 10 * along
    colour = _COLOUR_OF_RATE.get(label[0], _INK)
    line = (
        f'<path d="M{_xy(start)} L{_xy(neck)}" stroke="{colour}" stroke-width="1.4"/>'
        f'<path d="M{_xy(tip)} L{_xy(neck + 4j * along)} L{_xy(neck - 4j * along)}Z" '
        f'fill="{colour}"/>'
    )
    # Near the start, where it is clear which arrow a label belongs to, and short of the crossings.
    length = abs(tip - start)
    at = start + along * min(85, max(length / 3, min(40, length / 2))) + 11 * aside
    size = complex(8 * len(label) + 4, 15)
    backing = "" if paired else _rectangle(at, size, 'fill="white"')
    return line, backing + _text(at, label, colour)


def _edge_of_box(centre: complex, offset: complex, direction: complex) -> complex:
    """Follow a ray from inside a box until it is just outside."""
    half = _BOX / 2 + 2 + 2j
    distances = [
        (math.copysign(side, step) - start) / step
        for side, start, step in (
            (half.real, offset.real, direction.real),
            (half.imag, offset.imag, direction.imag),
        )
        if step
    ]
    return centre + offset + direction * min(distances)


def _box(centre: complex, name: str, share: float, *, is_up: bool) -> str:
    look = f'fill="{_UP}"' if is_up else f'fill="{_DOWN}" stroke-dasharray="5 3"'
    return (
        _rectangle(centre, _BOX, f'rx="8" stroke="{_INK}" {look}')
        + _text(centre - 9j, name)
        + _text(centre + 10j, f"{share:.6g}" if share > 0.9 else f"{share:.3g}", "#555555")
    )


def _rectangle(centre: complex, size: complex, look: str) -> str:
    corner = centre - size / 2
    return (
        f'<rect x="{corner.real:.1f}" y="{corner.imag:.1f}" '
        f'width="{size.real:g}" height="{size.imag:g}" {look}/>'
    )


def _text(centre: complex, text: str, colour: str = _INK) -> str:
    place = f'x="{centre.real:.1f}" y="{centre.imag + 4.5:.1f}"'
    return f'<text {place} fill="{colour}">{escape(text)}</text>'


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
