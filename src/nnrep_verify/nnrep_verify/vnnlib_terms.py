"""Turn the assertions of a VNN-LIB file into a disjunction of conjunctions, exactly."""

import itertools
import math
import re
from dataclasses import dataclass
from fractions import Fraction

from nnrep_core.expression import MAX_DISJUNCTS
from nnrep_verify.smtlib import Form

MAX_ATOMS = 4_000_000
CONSTANT = -1

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_VARIABLE = re.compile(r"([XY])_(\d{1,9})", re.IGNORECASE)
_Affine = dict[int, Fraction]  # index into (x, y), or CONSTANT, to coefficient


@dataclass(frozen=True)
class Atom:
    """Σ coefficient · variable + constant <= 0, or < 0 if strict."""

    terms: tuple[tuple[int, Fraction], ...]
    constant: Fraction
    strict: bool


Disjunction = list[list[Atom]]


class Assertions:
    """Reads commands for a network of the given size."""

    def __init__(self, inputs: int, outputs: int) -> None:
        self._ranges = {"X": (0, inputs, "inputs"), "Y": (inputs, outputs, "outputs")}
        self._declared: dict[str, int] = {}

    def read(self, commands: list[Form]) -> Disjunction:
        asserted = []
        for command in commands:
            if command.head in ("declare-const", "declare-fun") and command.arguments:
                self._declare(command)
            elif command.head == "assert" and len(command.arguments) == 1:
                asserted.append(self._condition(command.arguments[0], True))
            elif command.head not in ("set-logic", "set-info", "check-sat", "get-model", "exit"):
                raise command.error(
                    f"cannot read '{(command.head or command.word or '()')[:40]}' here; "
                    "write (declare-const X_0 Real) or (assert CONDITION)"
                )
        return _all_of(asserted, commands[-1]) if asserted else [[]]

    def _declare(self, command: Form) -> None:
        name = command.arguments[0].word or ""
        if not (match := _VARIABLE.fullmatch(name)) or command.arguments[-1].word != "Real":
            raise command.error("declare inputs as (declare-const X_0 Real), and outputs as Y_0")
        first, count, kind = self._ranges[match[1].upper()]
        if int(match[2]) >= count:
            raise command.error(
                f"{name} does not exist, as the network has {count} {kind}; "
                "use the property that belongs to this network"
            )
        self._declared[name] = first + int(match[2])

    def _condition(self, form: Form, wanted: bool) -> Disjunction:
        """Read `form` if `wanted`, and otherwise its negation."""
        head, arguments = form.head, form.arguments
        if head == "not" and len(arguments) == 1:
            return self._condition(arguments[0], not wanted)
        if head in ("and", "or") and arguments:
            parts = [self._condition(argument, wanted) for argument in arguments]
        elif head in ("<=", "<", ">=", ">", "=") and len(arguments) > 1:
            pairs = list(itertools.pairwise(map(self._term, arguments)))
            links = pairs * (head[0] != ">") + [(b, a) for a, b in pairs] * (head[0] != "<")
            strict = (head in ("<", ">")) == wanted
            parts = [[[_atom(*(link if wanted else link[::-1]), strict)]] for link in links]
        else:
            raise form.error("expected a condition: and, or, not, <=, <, >=, > or =")
        if (head != "or") == wanted:
            return _all_of(parts, form)
        _require_few(sum(map(len, parts)), sum(len(c) for part in parts for c in part), form)
        return [conjunction for part in parts for conjunction in part]

    def _term(self, form: Form) -> _Affine:
        if form.word is not None:
            return self._word(form, form.word)
        if form.head not in ("+", "-", "*", "/") or not form.arguments:
            raise form.error("expected a number, a variable, or a term with +, -, * or /")
        total, *rest = map(self._term, form.arguments)
        if form.head == "-" and not rest:
            return _sum({}, total, Fraction(-1))
        for term in rest:
            if form.head in ("+", "-"):
                total = _sum(total, term, Fraction(1 if form.head == "+" else -1))
                continue
            if form.head == "*" and set(term) != {CONSTANT}:
                total, term = term, total
            if set(term) != {CONSTANT} or (form.head == "/" and not term[CONSTANT]):
                raise form.error(
                    "this term is not affine; multiply by numbers, divide by non-zero ones"
                )
            total = _sum({}, total, term[CONSTANT] ** (1 if form.head == "*" else -1))
        return total

    def _word(self, form: Form, word: str) -> _Affine:
        if word in self._declared:
            return {self._declared[word]: Fraction(1)}
        if not _NUMBER.fullmatch(word):
            raise form.error(f"'{word[:40]}' is no number or declared variable; declare it first")
        if not math.isfinite(float(word)):
            raise form.error(f"{word[:40]} is beyond float64; use finite limits")
        return {CONSTANT: Fraction(float(word))}


def _sum(left: _Affine, right: _Affine, factor: Fraction) -> _Affine:
    return left | {index: left.get(index, 0) + factor * value for index, value in right.items()}


def _atom(left: _Affine, right: _Affine, strict: bool) -> Atom:
    difference = _sum(left, right, Fraction(-1))
    constant = difference.pop(CONSTANT, Fraction(0))
    return Atom(tuple(sorted(term for term in difference.items() if term[1])), constant, strict)


def _all_of(parts: list[Disjunction], form: Form) -> Disjunction:
    count = math.prod(map(len, parts))
    _require_few(count, sum(count // len(part) * sum(map(len, part)) for part in parts), form)
    return [list(itertools.chain(*choice)) for choice in itertools.product(*parts)]


def _require_few(disjuncts: int, atoms: int, form: Form) -> None:
    if disjuncts > MAX_DISJUNCTS or atoms > MAX_ATOMS:
        raise form.error(
            f"the property expands to more than {MAX_DISJUNCTS} disjuncts or {MAX_ATOMS} "
            "inequalities; split it into several files"
        )
