"""The manual and the parameter file agree with the code."""

import re

import pytest
import yaml

from nnrep_ros.parameters import described
from support.shared import ROOT
from tools.parameters import NODES, files

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def flattened(group, prefix=""):
    for key, value in group.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@pytest.mark.parametrize("node", NODES)
def test_the_parameter_file_holds_every_default(node):
    document = yaml.safe_load((ROOT / "launch" / "config" / "nnrep.yaml").read_text())
    in_file = dict(flattened(document[f"/**/{node}"]["ros__parameters"]))
    defaults = {name: entry.default for name, entry in described(NODES[node])}
    assert in_file == {name: value for name, value in defaults.items() if value != ()}


def test_the_parameter_file_and_page_are_the_declarations():
    assert all(path.read_text() == text for path, text in files().items()), "run: make parameters"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
