import re

import pytest
from helpers import ROOT

import thermoforge as tf
from thermoforge import casefiles
from thermoforge.model import library
from thermoforge.model.measures import VOCABULARY

PAGES = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


@pytest.mark.parametrize(
    "path",
    [path for path, text in PAGES.items() if blocks(text, "python")],
    ids=lambda path: path.name,
)
def test_a_pages_code_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(PAGES[path], "python")), names)
    assert names["tf"] is tf


def test_the_example_material_reads(tmp_path):
    (tmp_path / "own.toml").write_text(blocks(page("materials"), "toml")[0], "utf-8")
    assert tf.material(tmp_path / "own.toml").latent_heat.heat == 75e3


def test_everything_public_is_in_the_docs():
    assert not [
        name
        for name in (*tf.__all__, *VOCABULARY)
        if not re.search(rf"`{name}\b", page("reference"))
    ]
    assert not [
        entry.name for entry in library.entries() if f"`{entry.name}`" not in page("materials")
    ]
    cases = [
        name for name, path in casefiles.shipped_cases().items() if path.parent.name == "cases"
    ]
    assert not [name for name in cases if f"`{name}`" not in page("how-to")]


def test_links_lead_somewhere():
    links = [
        path.parent / target
        for path, text in PAGES.items()
        for target in re.findall(r"\]\(([\w./-]+)", text)
    ]
    assert not [link for link in links if not link.exists()]
