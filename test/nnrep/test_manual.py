"""The examples in the pages about files, offline commands and the API, run as they stand."""

import re
import shlex
import subprocess

from nnrep.cli import main
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from support.shared import ROOT


def _blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_commands_end_with_the_statuses_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    used = set()
    for line in "".join(_blocks("commands.md", "bash")).replace("\\\n", "").splitlines():
        command, _, shown = line.partition("# exit status")
        program, *words = shlex.split(command)
        if program == "nnrep":
            used.add(words[0])
            assert main(words) == int(shown or 0), line
        else:
            subprocess.run(command, shell=True, check=True)
    assert used == {"convert", "train", "audit", "repair", "verify", "check"}


def test_the_api_example_writes_its_repair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(_blocks("python-api.md", "python")), {})
    assert (tmp_path / "repaired.onnx").exists()


def test_the_layout_and_spec_shown_fit_together():
    layout_text, bound_text, spec_text = _blocks("spec-and-layout.md", "yaml")
    layout = parse_layout(layout_text)
    assert (layout.input_size, layout.columns(0)[-1], layout.columns(4)[-2]) == (50, 45, 44)
    assert len(parse_spec(spec_text, None, layout).predicates) == 4
    assert len(parse_layout(layout_text.replace("outputs:", f"{bound_text}outputs:")).bound) == 3
