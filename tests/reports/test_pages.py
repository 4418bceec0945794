"""What all reports share: plots and tables that fit a phone, and dashes that are explained."""

import base64
import io
import re

import pandas as pd
import pytest
from PIL import Image

from twin.cli.terminal import show_table
from twin.reports import page
from twin.reports.narrow import WIDTH_IN
from twin.reports.numbers import NO_VALUE_NOTE, rounded
from twin.reports.plots import image_source, panels, plot_style


def rendered(template, monkeypatch, **values):
    """A template that is given as text, in place of a package's."""
    from jinja2 import DictLoader, PackageLoader

    own = DictLoader({"own.html": '{% from "parts.html" import table %}' + template})
    monkeypatch.setattr(page, "PackageLoader", lambda name: own if name == "own" else PackageLoader(name))
    return page.render("own", "own.html", **values)


def test_a_plot_is_laid_out_again_for_phones(monkeypatch):
    with plot_style():
        figure, grid = panels(["A title that is far too long to fit on one line of a phone", "b"])
        grid[0].plot(pd.date_range("2020-01-01", periods=14), range(14), label="a controller with $ in its name")
        grid[1].semilogy([1e-3, 1e3])
        figure.legend(loc="outside right upper")
        text = rendered('<img src="{{ image }}" alt="x">', monkeypatch, image=image_source(figure))
        box = figure.get_tightbbox()
    assert -0.01 < box.x0 < box.x1 < WIDTH_IN + 0.01
    assert grid[1].get_position().y1 < grid[0].get_position().y0
    assert min(axes.get_position().width for axes in grid) > 0.7
    assert not any("$" in label.get_text() for label in grid[1].get_yticklabels())
    sources = re.fullmatch(r'<picture><source media=.*base64,(.*)"><img src=.*base64,(.*)" alt="x"></picture>', text)
    narrow, wide = (Image.open(io.BytesIO(base64.b64decode(source))) for source in sources.groups())
    assert narrow.height > narrow.width
    assert wide.height < wide.width


@pytest.mark.parametrize("value", [None, 1.0])
def test_a_dash_is_explained_where_there_is_one(value, monkeypatch, capsys):
    table = ["", '"<table>'], [["Settling time", rounded(value)]]
    text = rendered("{{ table(*cells) }}", monkeypatch, cells=table)
    show_table(*table)
    assert (NO_VALUE_NOTE in text, NO_VALUE_NOTE in capsys.readouterr().out) == (value is None, value is None)
    assert (text.count("<table"), text.count('class="scroll"')) == (1, 1)
