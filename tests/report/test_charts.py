from xml.etree import ElementTree

import pytest

from failoverlab.errors import InputError
from failoverlab.report.charts import chart, inline_svg, save_chart

NAME = r"$\oops{ <b> $"


@pytest.fixture
def figure():
    with chart(width_in=3, height_in=2) as drawn:
        axes = drawn.subplots()
        axes.plot([1, 2], [0.001, 10], label=NAME)
        axes.set(yscale="log")
        axes.legend()
    return drawn


def test_names_and_logarithmic_ticks_are_plain_text(figure):
    texts = [each.text for each in ElementTree.fromstring(inline_svg(figure)).findall(".//{*}text")]
    assert {NAME, "0.001"} <= set(texts)


def test_the_suffix_picks_the_format(figure, tmp_path):
    save_chart(figure, tmp_path / "chart.PNG")
    assert (tmp_path / "chart.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"\.svg or \.png"):
        save_chart(figure, tmp_path / "chart.gif")
