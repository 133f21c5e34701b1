import subprocess
import sys

import pytest

from srgm_ml.report.canvas import canvas, label, render


def titled(title):
    with canvas() as figure:
        axes = figure.subplots()
        axes.semilogy([1, 10, 1000], label=label(title))
        axes.set_title(label(title))
        axes.legend()
    return figure


@pytest.mark.parametrize("title", [r"$\nonsense{$", "_hidden", "障害票", "a\x00b\nc"])
def test_any_name_is_drawn_as_text_and_kept_in_the_legend(title):
    figure = titled(title)
    assert render(figure).startswith(b"\x89PNG")
    assert len(figure.axes[0].get_legend().get_texts()) == 1


def test_a_log_axis_has_plain_numbers():
    figure = titled("log")
    render(figure)
    assert "100" in [tick.get_text() for tick in figure.axes[0].get_yticklabels()]


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_the_same_plot_gives_the_same_file(kind):
    assert render(titled("same"), kind) == render(titled("same"), kind)


def test_the_callers_own_style_is_left_alone():
    import matplotlib

    render(titled("mine"))
    assert matplotlib.rcParams["text.parse_math"]


def test_matplotlib_is_imported_on_use():
    code = "import sys, srgm_ml.report.canvas; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
