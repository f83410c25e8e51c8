"""YAML values that know their line, so that every mistake can be pointed at.

The text is only composed into nodes. No tag is run and no alias is expanded.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import yaml

from nnrep_core.errors import InputError, suggest
from nnrep_core.formats.files import MIB, require_size

FORMAT = 1
MAX_YAML_BYTES = MIB
MAX_YAML_NESTING = 20


@dataclass(frozen=True)
class Entry:
    """One value of a document, with the key that it stands under."""

    source: str
    line: int
    key: str
    node: yaml.Node

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    @property
    def blank(self) -> bool:
        return self.node.tag == "tag:yaml.org,2002:null"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def pairs(self) -> dict[str, "Entry"]:
        """Return a mapping's entries by lower-case key; a repeated key is a mistake."""
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error(
                f"{self.key} must hold lines of the form 'name: value', with a space after "
                "the colon and no dash in front"
            )
        entries: dict[str, Entry] = {}
        for key_node, node in self.node.value:
            key = self._child("a name", key_node)
            entry = Entry(self.source, key.line, key.text(), node)
            first = entries.setdefault(entry.key.lower(), entry)
            if first is not entry:
                raise entry.error(
                    f"'{entry.key}' is repeated from line {first.line}; rename or remove one"
                )
        return entries

    def fields(self, required: Sequence[str], optional: Sequence[str]) -> dict[str, "Entry"]:
        """Return a mapping that has all the required keys and no unknown one."""
        entries = self.pairs()
        known = [*required, *optional]
        for key, entry in entries.items():
            if key[0].isdigit() and entry.blank:
                raise entry.error(f"stray '{key}' after a comma; write decimals with a point")
            if key not in known:
                raise entry.error(
                    f"unknown key '{entry.key}'; check its indentation, or {suggest(key, known)}"
                )
        for key in required:
            if key not in entries:
                raise self.error(f"{self.key} lacks '{key}'; add it")
        for entry in entries.values():
            if entry.blank:
                raise entry.error(f"'{entry.key}' has no value; give it one")
        return entries

    def items(self) -> list["Entry"]:
        if not isinstance(self.node, yaml.SequenceNode) or not self.node.value:
            raise self.error(f"{self.key} must be a list; start each of its lines with '- '")
        return [self._child(f"an entry of {self.key}", node) for node in self.node.value]

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error(f"{self.key} must be one value, not a list or mapping; quote it")
        text = str(self.node.value).strip()
        if not text:
            raise self.error(f"{self.key} is empty; give it a value")
        if "\ufffd" in text:
            raise self.error(f"'{text}' is in an unknown encoding; save the file as UTF-8")
        return text

    def number(self) -> float:
        try:
            value = float(self.text())
        except InputError:
            raise
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(
                f"{self.key} is '{self.text()}'; write a finite number with a decimal point, as 1.5"
            )
        return value

    def _child(self, key: str, node: yaml.Node) -> "Entry":
        return Entry(self.source, node.start_mark.line + 1, key, node)


def parse_document(
    text: str, source: str, keys: Sequence[str], newest: int = FORMAT
) -> dict[str, Entry]:
    """Return the top-level entries of a document that has these keys and an optional `format`."""
    require_size(len(text), MAX_YAML_BYTES, source)
    root = Entry(source, 1, "the file", _compose_with_tabs(text, source, keys[0]))
    # Before the keys are checked, since a newer format may have others.
    version = root.pairs().get("format")
    if version is not None and version.number() not in range(1, newest + 1):
        raise version.error(
            f"the file has format {version.text()}, but this nnrep reads format "
            f"{' or '.join(map(str, range(1, newest + 1)))}; upgrade nnrep"
        )
    return root.fields(keys, ["format"])


def _compose_with_tabs(text: str, source: str, first_key: str) -> yaml.Node:
    """YAML forbids tabs as indentation. Take them at the first usual width that makes sense."""
    for width in (4, 2) if "\t" in text else ():
        with contextlib.suppress(InputError):
            return _compose(text.expandtabs(width), source, first_key)
    return _compose(text.expandtabs(8), source, first_key)


def _compose(text: str, source: str, first_key: str) -> yaml.Node:
    try:
        depth = 0
        for event in yaml.parse(text, Loader=yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_YAML_NESTING:
                raise InputError(
                    f"{source}: nested deeper than the limit of {MAX_YAML_NESTING} levels; "
                    "check the brackets"
                )
        node: yaml.Node | None = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        raise InputError(
            f"{source}, line {mark.line + 1 if mark else 1}: not valid YAML ({error.problem}); "
            "check indentation, colons and brackets, and that the file is whole"
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}, line {line}: holds a control character; remove it") from None
    if node is None:
        raise InputError(f"{source}: the file is empty; it needs '{first_key}'")
    return node
