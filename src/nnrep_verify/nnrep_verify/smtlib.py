"""Read the S-expressions of an SMT-LIB text, keeping line numbers for messages."""

import re
from dataclasses import dataclass, field

from nnrep_core.errors import InputError

MAX_NESTING = 100

_TOKEN = re.compile(r"[()]|[^\s()]+")


@dataclass(frozen=True)
class Form:
    """A word, or a bracketed list of forms whose first word is its `head`."""

    line: int
    word: str | None = None
    items: list["Form"] = field(default_factory=list)

    @property
    def head(self) -> str | None:
        return self.items[0].word if self.items else None

    @property
    def arguments(self) -> list["Form"]:
        return self.items[1:]

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.line}: {message}")


def parse_forms(text: str) -> list[Form]:
    """Return the top-level forms."""
    stack = [Form(0)]
    for number, line in enumerate(text.split("\n"), 1):
        for token in _TOKEN.findall(line.partition(";")[0]):
            form = Form(number, None if token == "(" else token)
            if token != ")":
                stack[-1].items.append(form)
            elif stack.pop().line == 0:
                raise form.error("this ')' closes nothing; remove it")
            if token == "(":
                stack.append(form)
            if len(stack) > MAX_NESTING:
                raise form.error(f"brackets nest deeper than {MAX_NESTING} levels; flatten them")
    if len(stack) > 1:
        raise stack[1].error("this '(' is never closed; is the file cut short?")
    return stack[0].items
