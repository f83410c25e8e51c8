"""The small breaks that are made, and how one is put into a module that is already imported.

mutmut leaves out constants and properties, and drops no term or statement. Those are the breaks
that matter most here: an allowance for rounding is a constant, and a term of a sum.
"""

import ast
import copy
import gc
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_PAIRS: list[tuple[Any, Any]] = [
    (ast.Lt, ast.LtE),
    (ast.Gt, ast.GtE),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    ("min", "max"),
    ("minimum", "maximum"),
    ("fmin", "fmax"),
    ("argmin", "argmax"),
    ("any", "all"),
    ("lower", "upper"),
    ("low", "high"),
    ("least", "most"),
]
_OPPOSITE: dict[Any, Any] = (
    dict(_PAIRS) | {second: first for first, second in _PAIRS} | {"ceil": "floor"}
)
# These describe code, and do not run it; or they only word a message.
_INERT_FIELDS = {"annotation", "returns", "decorator_list", "defaults", "kw_defaults", "exc"}


@dataclass(frozen=True, eq=False)
class Mutant:
    """`node` becomes `replacement`, within `unit`: a function, or a module's constant."""

    name: str  # it outlives edits elsewhere in the file
    module: ModuleType
    tree: ast.Module
    unit: ast.stmt
    statement: ast.stmt
    node: ast.AST
    replacement: ast.AST

    def install(self) -> None:
        """Change this process for good. Whoever has imported the unit gets the changed one."""
        _Swap(self.node, self.replacement).visit(self.unit)
        ast.fix_missing_locations(self.tree)
        path = str(self.module.__file__)
        if isinstance(self.unit, ast.FunctionDef):
            first = min([self.unit.lineno, *(part.lineno for part in self.unit.decorator_list)])
            code = _code_of(compile(self.tree, path, "exec"), self.unit.name, first)
            for function in gc.get_objects():
                if type(function) is FunctionType and _place(function.__code__) == _place(code):
                    function.__code__ = code
            return
        before = dict(vars(self.module))
        exec(compile(ast.Module([self.unit], []), path, "exec"), vars(self.module))
        for name, old in before.items():
            if (new := vars(self.module)[name]) is not old:
                for other in list(sys.modules.values()):
                    if getattr(other, "__dict__", {}).get(name) is old:
                        setattr(other, name, new)


def mutants_of(module: ModuleType) -> Iterator[Mutant]:
    path = Path(str(module.__file__))
    tree, seen = ast.parse(path.read_text()), Counter[str]()
    members = [part for top in tree.body if isinstance(top, ast.ClassDef) for part in top.body]
    units = [top for top in tree.body if isinstance(top, ast.Assign)]
    for unit in units + [u for u in tree.body + members if isinstance(u, ast.FunctionDef)]:
        place = path.stem + (f".{unit.name}" if isinstance(unit, ast.FunctionDef) else "")
        for statement, parent, node in _nodes(unit, unit):
            for replacement in _replacements(node):
                name = f"{place}: {_in_words(parent, node, replacement)}"
                seen[name] += 1
                name += f" ({seen[name]})" * (seen[name] > 1)
                yield Mutant(name, module, tree, unit, statement, node, replacement)


def _nodes(parent: ast.AST, statement: ast.stmt) -> Iterator[tuple[ast.stmt, ast.AST, ast.AST]]:
    """Yield each node below `parent`, after its statement and its own parent."""
    for field, value in ast.iter_fields(parent):
        for node in value if isinstance(value, list) else [value]:
            if isinstance(node, ast.AST) and field not in _INERT_FIELDS:
                own = node if isinstance(node, ast.stmt) else statement
                if not (isinstance(node, ast.keyword) and node.arg in ("axis", "strict")):
                    yield own, parent, node
                    yield from _nodes(node, own)


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    def but(**fields: Any) -> ast.AST:
        changed = copy.copy(node)
        vars(changed).update(fields)
        return changed

    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield but(ops=[*ops[:at], _OPPOSITE[type(op)](), *ops[at + 1 :]])
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            yield from (node.left, node.right)
        case ast.BinOp(op=op) if type(op) in _OPPOSITE:
            yield but(op=_OPPOSITE[type(op)]())
            yield from [node.left] * isinstance(op, ast.Add | ast.Sub)
        case ast.BoolOp(values=values):
            for at in range(len(values)):
                rest = values[:at] + values[at + 1 :]
                yield but(values=rest) if len(rest) > 1 else rest[0]
        case (
            ast.UnaryOp(operand=operand) | ast.Call(func=ast.Attribute(attr="abs"), args=[operand])
        ):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(type(value)(not value))
        case ast.Name(id=name, ctx=ast.Load()) if name in _OPPOSITE:
            yield but(id=_OPPOSITE[name])
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in _OPPOSITE:
            yield but(attr=_OPPOSITE[name])
        case (
            ast.AugAssign()
            | ast.Raise()
            | ast.Expr(value=ast.Call())
            | ast.Assign(targets=[ast.Subscript()])
        ):
            yield ast.Pass()


def _in_words(parent: ast.AST, node: ast.AST, replacement: ast.AST) -> str:
    """Say what becomes what. A single word is shown with what surrounds it."""
    words = f"{ast.unparse(node)} → {ast.unparse(replacement)}"
    is_word = isinstance(node, ast.Constant | ast.Name)
    return words + f" in {ast.unparse(parent).splitlines()[0]}" * is_word


class _Swap(ast.NodeTransformer):
    def __init__(self, node: ast.AST, replacement: ast.AST) -> None:
        self._node, self._replacement = node, replacement

    def visit(self, node: ast.AST) -> Any:
        return self._replacement if node is self._node else self.generic_visit(node)


def _place(code: CodeType) -> tuple[str, str, int]:
    return code.co_filename, code.co_name, code.co_firstlineno


def _code_of(module: CodeType, name: str, first_line: int) -> CodeType:
    codes = [module]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return next(code for code in codes if _place(code)[1:] == (name, first_line))
