"""Read a TorchScript file by following its source, which is parsed and never run.

Only assignments, branches on constants and calls are followed, as in evaluation mode.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nnrep_core.errors import InputError
from nnrep_core.formats.networks.archive import Archive
from nnrep_core.formats.networks.checkpoints import flattened
from nnrep_core.formats.networks.choice import Choice
from nnrep_core.formats.networks.flow import Flow
from nnrep_core.formats.networks.operators import refusing, unsupported
from nnrep_core.formats.networks.torch_operators import VIEWS, call_operator
from nnrep_core.formats.networks.torch_pickle import Inert, load_member
from nnrep_core.network import Network

_MAX_STATEMENTS, _MAX_SHAPES = 20_000, 8


@dataclass(frozen=True)
class _Function:
    definition: ast.FunctionDef
    bound: tuple[Inert, ...] = ()


def from_torchscript(archive: Archive, choice: Choice) -> Network:
    """The file need not say how wide its input is, so the widths of its tensors are tried."""
    model, script = load_member(archive, "data"), _Script(archive)
    tensors = dict(_tensors_of(model))
    if recurrent := next((name for name in tensors if "weight_hh" in name), None):
        with refusing("LSTM, GRU or RNN", recurrent):
            raise unsupported("RNN")
    traced = {}
    if archive.has("traced_inputs.pkl"):
        traced = load_member(archive, "traced_inputs", shapes_only=True)
    stored = [*tensors.values(), *(tensor for _, tensor in flattened(script.constants))]
    shapes = [(1, *x.shape[1:]) if x.ndim > 1 else x.shape for _, x in flattened(traced)] or [
        *((1, *tensor.shape[1:]) for tensor in stored if tensor.ndim > 1),
        *((1, len(tensor)) for tensor in stored if tensor.ndim),
    ]
    failures = []
    for shape in list(dict.fromkeys(shapes))[:_MAX_SHAPES]:
        try:
            with np.errstate(all="ignore"):  # Network refuses whatever is not finite
                return _output(script, model, Flow.start(shape), choice).chain.network()
        except InputError as error:
            failures.append((script.followed, error))
    if not failures:
        raise InputError("it holds no weights; save the network again")
    raise max(failures, key=lambda failure: failure[0])[1]


def _tensors_of(module: Inert, prefix: str = "") -> Iterator[tuple[str, Any]]:
    state, module.state = module.state, None  # so that a module that holds itself ends
    for name, value in state.items() if isinstance(state, dict) else ():
        if isinstance(value, Inert):
            yield from _tensors_of(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray):
            yield prefix + name, value
    module.state = state


def _output(script: "_Script", model: Inert, x: Flow, choice: Choice) -> Flow:
    """A part is one of several results, by its number or key; or a submodule or method."""
    script.followed, function = 0, None
    if choice.part is not None:
        function = model
        for name in choice.part.split("."):
            function = script.attribute(function, name) if isinstance(function, Inert) else None
    named = function is not None
    if isinstance(function := function or model, Inert):
        modules = [name for name, value in function.state.items() if isinstance(value, Inert)]
        if (function := script.attribute(function, "forward")) is None:
            raise choice.undecided(dict.fromkeys(modules, ""), "modules")
    result = script.call(function, [x], {})
    if isinstance(result, list | dict):
        items = result.items() if isinstance(result, dict) else enumerate(result)
        flows = {str(key): value for key, value in items if isinstance(value, Flow)}
        sizes = {key: f"{flow.size} wide" for key, flow in flows.items()}
        result = flows[(Choice() if named else choice).one_of(sizes, "outputs")]
    elif choice.part is not None and not named:
        raise choice.undecided(dict.fromkeys(modules, ""), "modules")
    if not isinstance(result, Flow):
        raise InputError("the output does not depend on the input; save the network again")
    with refusing("return"):
        script.require_fresh([result])
    return result


class _Script:
    """The archive's source. `followed` counts the statements passed."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._files: dict[str, ast.Module] = {}
        self.constants = load_member(archive, "constants")
        self.followed = 0
        self._views: dict[Flow, list[Flow]] = {}  # those that share their memory in torch
        self._stale: set[Flow] = set()

    def attribute(self, module: Inert, name: str) -> Any:
        if name == "training":
            return False
        if name in module.state:
            return module.state[name]
        for member in self._definition(module.path).body:
            if isinstance(member, ast.FunctionDef) and member.name == name:
                return _Function(member, (module,))
            if isinstance(member, ast.AnnAssign) and _dotted(member.target) == name:
                return self._value(member.value, {})
        return None

    def call(self, function: Any, given: list[Any], named: dict[str, Any]) -> Any:
        if not isinstance(function, _Function):
            raise InputError("it calls something that is no function; export the network as ONNX")
        signature = function.definition.args
        names = [argument.arg for argument in signature.args]
        defaults = (self._value(default, {}) for default in reversed(signature.defaults))
        scope = dict(zip(reversed(names), defaults, strict=False))
        scope |= dict(zip(names, [*function.bound, *given], strict=False)) | named
        if missing := [name for name in names if name not in scope]:
            raise InputError(
                f"{function.definition.name} also takes '{missing[0]}'; save a module that takes "
                "one tensor with all observations"
            )
        self._follow(function.definition.body, scope)
        return scope.get("return")

    def _definition(self, path: str) -> Any:
        module, _, name = path.rpartition(".")
        file = f"code/{module.replace('.', '/')}.py"
        if file not in self._files:
            source = self._archive.read(file)
            if recurrent := re.search(rb"torch\.((?:lstm|gru|rnn)\w*)\(", source):
                with refusing(recurrent[1].decode()):
                    raise unsupported("RNN")
            self._files[file] = ast.parse(source)
        return next(item for item in self._files[file].body if getattr(item, "name", "") == name)

    def _follow(self, statements: list[ast.stmt], scope: dict[str, Any]) -> None:
        for statement in statements:
            self.followed += 1
            if self.followed > _MAX_STATEMENTS:
                raise InputError("its code is too long to be a chain of layers; export it as ONNX")
            match statement:
                case ast.Assign([target], value) | ast.AnnAssign(target, _, value):
                    _assign(target, self._value(value, scope), scope)
                case ast.Return(value):
                    scope["return"] = self._value(value, scope)
                case ast.If(test, body, otherwise):
                    condition = self._value(test, scope)
                    with refusing("If"):
                        if isinstance(condition, Flow):
                            raise InputError("it branches on the input")
                    self._follow(body if condition else otherwise, scope)
                case ast.Expr(value):
                    self._value(value, scope)
                case ast.With(_, body):  # such as no_grad
                    self._follow(body, scope)
                case ast.Pass():
                    pass
                case _:
                    with refusing(type(statement).__name__, ast.unparse(statement).split("\n")[0]):
                        raise unsupported("Loop" if isinstance(statement, ast.For) else "")

    def _value(self, node: ast.expr | None, scope: dict[str, Any]) -> Any:
        match node:
            case None:
                return None
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return scope[name] if name in scope else {"inf": np.inf}[name]
            case ast.UnaryOp(ast.USub(), operand):
                return -self._value(operand, scope)
            case ast.List(items) | ast.Tuple(items):
                return [self._value(item, scope) for item in items]
            case ast.Dict(keys, values):
                pairs = zip(keys, values, strict=True)
                return {self._value(k, scope): self._value(v, scope) for k, v in pairs}
            case ast.Subscript(container, index):
                return self._value(container, scope)[self._value(index, scope)]
            case ast.Attribute(ast.Name("CONSTANTS"), name):
                return self.constants[int(name[1:])]
            case ast.Attribute(_, _) if _dotted(node).startswith("__torch__."):
                return _Function(self._definition(_dotted(node)))
            case ast.Attribute(owner, name):
                return self.attribute(self._value(owner, scope), name)
            case ast.Call():
                return self._called(node, scope)
        with refusing(type(node).__name__, ast.unparse(node)):
            raise unsupported("")

    def _called(self, node: ast.Call, scope: dict[str, Any]) -> Any:
        name = _dotted(node.func)
        if name == "uninitialized" or "grad_mode" in name:
            return None
        if name in ("annotate", "unchecked_cast"):
            return self._value(node.args[1], scope)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "__init__":
            return None
        given = [self._value(argument, scope) for argument in node.args]
        named = {str(word.arg): self._value(word.value, scope) for word in node.keywords}
        if name == "getattr":
            return self.attribute(*given)
        if not name.startswith(("torch.", "ops.")) and name not in ("int", "float", "bool"):
            return self.call(self._value(node.func, scope), given, named)
        operator = name.rpartition(".")[2]
        in_place = operator.endswith("_") and not operator.endswith("__")
        with refusing(operator):
            self.require_fresh([*given, *named.values()])
            if in_place and not isinstance(given[0], Flow):
                raise InputError("it keeps a state from one call to the next")
            result = call_operator(operator.strip("_"), given, named)
        if in_place and result is not given[0]:
            self._stale.update(self._views.get(given[0], given[:1]))
            scope |= {key: result for key, value in scope.items() if value is given[0]}
        elif operator in VIEWS and isinstance(given[0], Flow):
            views = self._views.setdefault(given[0], given[:1])
            views += result if isinstance(result, list) else [result]
            self._views |= dict.fromkeys(views, views)
        return result

    def require_fresh(self, values: list[Any]) -> None:
        for value in values:
            if isinstance(value, list):
                self.require_fresh(value)
            elif isinstance(value, Flow) and value in self._stale:
                raise InputError("it uses a tensor that was changed in place, under another name")


def _assign(target: ast.expr, value: Any, scope: dict[str, Any]) -> None:
    if isinstance(target, ast.Name):
        scope[target.id] = value
    elif isinstance(target, ast.Tuple):
        for part, item in zip(target.elts, value, strict=True):
            _assign(part, item, scope)
    else:
        with refusing("Assign", ast.unparse(target)):
            raise InputError("it keeps a state from one call to the next")


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else "?"
