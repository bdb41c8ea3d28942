"""What a paper needs: a table, figures, versions and a citation."""

import re
import tomllib

import numpy as np
import pytest
from support.helpers import ROOT, solved
from support.latex import compiled_text

import thermoforge as tf
from thermoforge.report import latex
from thermoforge.report.page import Page, TextTable


def test_a_users_text_stays_text_in_a_table_that_compiles(tmp_path):
    names = ["[a] 5 % & #1 {b} $x_1^2$ ~", r"*\input{nothing}", 'σ₁ ≤ 3 m² "Süd" <1> Θ', "a\nb"]
    table = TextTable(("Name", "°C"), [(name, "-12.5") for name in names], "A caption\n\\undefined")
    path = tmp_path / "table.tex"
    path.write_text(latex.render(Page("Title", [], table=table), ["odd\r\\undefined"], {}), "utf-8")
    if (text := compiled_text(path)) is None:
        pytest.skip("pdflatex is not installed")
    assert "[a]5%&#1" in text
    assert "input" in text
    assert text.count("12.5") == len(names)
    assert "undefined" not in text


def test_a_stored_result_gives_its_table_and_its_versions(tmp_path):
    solved("ingot_benchmark").save(tmp_path / "result.nc")
    loaded = tf.load(tmp_path / "result.nc")
    assert loaded.versions["numpy"] == np.__version__
    assert loaded.versions["thermoforge"] == tf.__version__
    loaded.to_latex(tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text()
    assert f"{loaded['section_spread'].m:.1f} K" in text
    assert f"numpy {np.__version__}" in text.replace("\n% ", " ")
    assert tf.load(ROOT / "tests/data/format_1.nc").versions == {}


@pytest.mark.parametrize("words", [None, "field"])
def test_a_figure_keeps_its_text_as_text(words, tmp_path):
    figure = solved("ingot_benchmark").plot(words)
    figure.savefig(tmp_path / "figure.pdf")
    figure.savefig(tmp_path / "figure.svg")
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()
    assert re.search("<text[^>]*>[^<]*°C", (tmp_path / "figure.svg").read_text("utf-8"))


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()
