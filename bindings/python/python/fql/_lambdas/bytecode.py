"""Translating a function by following its bytecode with expressions in the place of its arguments.

The source may not be at hand, and calling the function with stand-ins can't see `is`, `in`, `and`
or `if`. Here each jump on an expression follows both ways, and the ways become one `if` again.
Whatever is not known to mean the same in FQL raises `Untranslatable`.
"""

from __future__ import annotations

import builtins
import dis
import functools
import inspect
import re
import sys
import types
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from .._errors import Untranslatable, mistake
from .._expression import NUMBERS, Expr
from .._text import Pieces
from .._values import holds_expression
from . import calls, chaining, meanings
from .outcomes import SKIP, Fork, is_same, merged

_MOST_STEPS = 20_000
_DEEPEST_CALL = 8
_NULL = object()
_IDLE = {
    *("RESUME", "NOP", "NOT_TAKEN", "PRECALL", "EXTENDED_ARG"),
    *("COPY_FREE_VARS", "MAKE_CELL", "GET_ITER"),
}
_CONDITIONAL = re.compile(
    r"(POP_)?JUMP_(?:FORWARD_|BACKWARD_)?IF_(TRUE|FALSE|NONE|NOT_NONE)(_OR_POP)?"
)


@dataclass(eq=False)
class Closure:
    """A function, which may have been made inside the one that is being translated."""

    code: types.CodeType
    globals: dict[str, Any]
    cells: tuple[Any, ...] = ()
    defaults: tuple[Any, ...] = ()
    # The optionals that are known to be present where it was made.
    present: frozenset[Pieces] = frozenset()

    @staticmethod
    def of(function: Any) -> Closure:
        if not isinstance(function, types.FunctionType):
            raise Untranslatable(f"it calls {getattr(function, '__name__', function)}")
        try:
            cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        except ValueError:
            raise Untranslatable("it reads a variable that has no value yet") from None
        return Closure(function.__code__, function.__globals__, cells, function.__defaults__ or ())

    def __call__(self, *args: Any) -> Any:
        raise Untranslatable("it hands a function to Python")


@dataclass
class _Path:
    """One way through a function."""

    position: int
    names: dict[str, Any]
    present: frozenset[Pieces]
    stack: list[Any] = field(default_factory=list)
    keywords: tuple[str, ...] = ()

    def push(self, value: Any) -> None:
        self.stack.append(self.narrowed(meanings.symbol(value)))

    def pop(self, count: int) -> list[Any]:
        taken = self.stack[len(self.stack) - count :]
        del self.stack[len(self.stack) - count :]
        return taken

    def narrowed(self, value: Any) -> Any:
        return (
            value.insisted() if isinstance(value, Expr) and value.pieces in self.present else value
        )

    def knowing(self, present: frozenset[Pieces], position: int) -> _Path:
        path = replace(
            self, position=position, names=dict(self.names), present=self.present | present
        )
        path.stack = [path.narrowed(value) for value in self.stack]
        return path

    def key(self) -> Hashable:
        values = (*self.stack, *self.names.values())
        identities = tuple(it.pieces if isinstance(it, Expr) else id(it) for it in values)
        return self.position, self.present, tuple(self.names), identities


class Translation:
    def __init__(self) -> None:
        self._steps = self._depth = 0

    def outcome(
        self,
        function: Any,
        args: list[Any],
        keywords: dict[str, Any],
        present: frozenset[Pieces] = frozenset(),
        item: Any = None,
    ) -> Any:
        """What a call gives: a value, or a `Fork` of outcomes. A generator is given one `item`."""
        closure = function if isinstance(function, Closure) else Closure.of(function)
        code = closure.code
        is_generator = code.co_flags & (
            inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
        )
        if (is_generator or code.co_exceptiontable) and item is None:
            raise Untranslatable("it has `try`, `with`, `yield` or a comprehension")
        if self._depth == _DEEPEST_CALL:
            raise Untranslatable("its calls are nested too deeply")
        names = _bound(closure, args, keywords) | dict(
            zip(code.co_freevars, closure.cells, strict=True)
        )
        self._depth += 1
        try:
            return _Call(self, closure, item).follow(_Path(0, names, present | closure.present))
        finally:
            self._depth -= 1

    def count_step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Untranslatable("it has too many branches")


def _bound(closure: Closure, args: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    code = closure.code
    names = code.co_varnames[: code.co_argcount]
    given = dict(zip(names, args, strict=False))
    defaults = dict(zip(reversed(names), reversed(closure.defaults), strict=False))
    bound = defaults | keywords | given
    is_plain = (
        not code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
        and not code.co_kwonlyargcount
    )
    if (
        not is_plain
        or len(args) > len(names)
        or given.keys() & keywords
        or bound.keys() != set(names)
    ):
        raise Untranslatable(f"the arguments of {code.co_name} don't simply match its parameters")
    return bound


@functools.lru_cache(maxsize=256)
def _instructions(code: types.CodeType) -> tuple[list[dis.Instruction], dict[int, int]]:
    steps = list(dis.get_instructions(code))
    return steps, {step.offset: position for position, step in enumerate(steps)}


class _Call:
    def __init__(self, translation: Translation, closure: Closure, item: Any) -> None:
        self._translation, self._closure, self._item = translation, closure, item
        self._steps, self._positions = _instructions(closure.code)
        # Ways that meet again are followed once. The path is kept, so that its ids stay taken.
        self._followed: dict[Hashable, tuple[_Path, Any]] = {}
        self._first_loop = next((it for it in self._steps if it.opname == "FOR_ITER"), None)

    def follow(self, path: _Path) -> Any:
        key = path.key()
        if key not in self._followed:
            self._followed[key] = path, self._run(path.knowing(frozenset(), path.position))
        return self._followed[key][1]

    def _run(self, path: _Path) -> Any:
        while True:
            self._translation.count_step()
            step = self._steps[path.position]
            path.position += 1
            if step.opname in ("RETURN_VALUE", "YIELD_VALUE"):
                return path.stack.pop()
            if step.opname == "RETURN_CONST":
                return step.argval
            if step.opname in ("JUMP_FORWARD", "JUMP_BACKWARD"):
                return self._jump(path, self._positions[step.argval], frozenset())
            if test := _CONDITIONAL.fullmatch(step.opname):
                return self._branch(path, step, test[2], keeps_value=bool(test[3]))
            if step.opname not in _IDLE:
                self._apply(step, path)

    def _jump(self, path: _Path, target: int, present: frozenset[Pieces]) -> Any:
        if target >= path.position:
            return self.follow(path.knowing(present, target))
        if self._item is None:
            raise Untranslatable("it has a loop")
        return SKIP

    def _branch(self, path: _Path, step: dis.Instruction, test: str, keeps_value: bool) -> Any:
        value = path.stack.pop()
        condition = meanings.is_none(value) if "NONE" in test else meanings.truth(value)
        jumps_if = test in ("TRUE", "NONE")

        def way(holds: bool) -> Any:
            shown = condition.shows[holds] if isinstance(condition, Expr) else frozenset()
            jumps = holds == jumps_if
            # `a < b < c` keeps its first result, which must not be tested a second time.
            kept = path.stack + [value] * (jumps and keeps_value)
            taken = replace(path, stack=[holds if is_same(it, condition) else it for it in kept])
            if not jumps:
                return self.follow(taken.knowing(shown, path.position))
            return self._jump(taken, self._positions[step.argval], shown)

        return (
            Fork(condition, way(True), way(False))
            if isinstance(condition, Expr)
            else way(condition)
        )

    def _apply(self, step: dis.Instruction, path: _Path) -> None:
        name, argument, count, stack = step.opname, step.argval, step.arg or 0, path.stack
        if "FAST" in name or "DEREF" in name or name == "LOAD_CLOSURE":
            return self._variables(step, path)
        match name:
            case "LOAD_CONST" | "LOAD_SMALL_INT":
                stack.append(argument)
            case "LOAD_COMMON_CONSTANT":
                # `any` and its like are loaded only to choose between a loop and a plain call.
                stack.append(object() if step.argrepr.startswith("<") else argument)
            case "LOAD_GLOBAL":
                found = self._closure.globals.get(argument, vars(builtins).get(argument, _NULL))
                if found is _NULL:
                    raise Untranslatable(f"`{argument}` has no value yet")
                stack += [_NULL] * (count & 1)
                path.push(found)
            case "LOAD_ATTR" | "LOAD_METHOD":
                is_method = name == "LOAD_METHOD" or (
                    sys.version_info >= (3, 12) and count & 1 == 1
                )
                receiver = stack.pop()
                stack += [_NULL] * is_method
                path.push(calls.attribute(receiver, argument, is_method))
            case "PUSH_NULL" | "RETURN_GENERATOR":
                stack.append(_NULL)
            case "POP_TOP":
                # Other values are dropped too, such as the one that `or` has tested.
                if self._steps[path.position - 2].opname.startswith("CALL"):
                    chaining.refuse_discarding(stack[-1])
                stack.pop()
            case "COPY":
                stack.append(stack[-count])
            case "SWAP":
                stack[-1], stack[-count] = stack[-count], stack[-1]
            case "FOR_ITER":
                if self._item is None or step is not self._first_loop:
                    raise Untranslatable("it has a loop")
                path.push(self._item)
            case "KW_NAMES":
                path.keywords = self._closure.code.co_consts[count]
            case "CALL" | "CALL_KW":
                self._call(path, stack.pop() if name == "CALL_KW" else path.keywords, count)
            case "MAKE_FUNCTION":
                made = Closure(stack.pop(), self._closure.globals, present=path.present)
                for flag in (8, 4, 2, 1):
                    if count & flag:
                        _set_attribute(made, flag, stack.pop())
                stack.append(made)
            case "SET_FUNCTION_ATTRIBUTE":
                _set_attribute(stack[-1], count, stack.pop(-2))
            case _:
                path.push(_computed(step, path))

    def _variables(self, step: dis.Instruction, path: _Path) -> None:
        """Newer Pythons do two loads or stores in one step."""
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        verbs = re.findall("LOAD|STORE|DELETE|CLEAR", step.opname)
        if len(verbs) != len(names):
            raise Untranslatable("it has a comprehension")
        code = self._closure.code
        for verb, name in zip(verbs, names, strict=True):
            # An inner function has taken a cell's value, and would miss a new one.
            is_shared = name in code.co_freevars or (
                name in code.co_cellvars and name in path.names
            )
            if verb == "LOAD" and name in path.names:
                path.push(path.names[name])
            elif verb == "STORE" and not is_shared:
                path.names[name] = path.stack.pop()
            else:
                raise Untranslatable(f"it changes `{name}`, or reads it before it has a value")

    def _call(self, path: _Path, keywords: tuple[str, ...], count: int) -> None:
        function, *args = [value for value in path.pop(count + 2) if value is not _NULL]
        plain_count, path.keywords = len(args) - len(keywords), ()
        named, args = dict(zip(keywords, args[plain_count:], strict=True)), args[:plain_count]
        outcome = functools.partial(self._translation.outcome, function, args, named, path.present)
        if isinstance(function, Closure) and function.code.co_name == "<genexpr>":
            path.push(calls.Generator(args[0], lambda item: outcome(item=item)))
        elif isinstance(function, Closure | types.FunctionType) and not calls.is_operator(function):
            path.push(merged(outcome()))
        else:
            path.push(calls.called(function, args, named))


def _set_attribute(closure: Closure, flag: int, value: Any) -> None:
    if flag == 8:
        closure.cells = value
    elif flag == 1:
        closure.defaults = value


def _computed(step: dis.Instruction, path: _Path) -> Any:
    """The result of a step that only takes values from the stack."""
    name, count, pop = step.opname, step.arg or 0, path.pop
    match name:
        case "BINARY_OP" if step.argrepr != "[]":
            left, right = pop(2)
            if step.argrepr.endswith("=") and isinstance(left, list | dict | set):
                raise Untranslatable("it changes a list, a set or a dictionary")
            return meanings.binary(step.argrepr.removesuffix("="), left, right)
        case "BINARY_OP" | "BINARY_SUBSCR":
            return meanings.subscript(*pop(2))
        case "BINARY_SLICE":
            sequence, start, stop = pop(3)
            return meanings.subscript(sequence, slice(start, stop))
        case "BUILD_SLICE":
            return slice(*pop(count))
        case "COMPARE_OP":
            return meanings.compare(step.argval, *pop(2))
        case "IS_OP" | "CONTAINS_OP":
            found = (meanings.identical if name == "IS_OP" else meanings.contained)(*pop(2))
            return meanings.negated(found) if count else found
        case "TO_BOOL":
            return meanings.truth(*pop(1))
        case "UNARY_NOT":
            return meanings.negated(meanings.truth(*pop(1)))
        case "UNARY_NEGATIVE":
            return meanings.negative(*pop(1))
        case "BUILD_TUPLE":
            return tuple(pop(count))
        case "BUILD_LIST":
            return pop(count)
        case "BUILD_SET" if not holds_expression(path.stack[len(path.stack) - count :]):
            return set(pop(count))
        case "LIST_EXTEND" | "SET_UPDATE" if count == 1 and isinstance(
            path.stack[-1], tuple | frozenset
        ):
            built, more = pop(2)
            return type(built)([*built, *more])
        case "BUILD_MAP" | "BUILD_CONST_KEY_MAP":
            items = pop(2 * count if name == "BUILD_MAP" else count + 1)
            keys, values = (
                (items[::2], items[1::2]) if name == "BUILD_MAP" else (items[-1], items[:-1])
            )
            if not holds_expression(keys):
                return dict(zip(keys, values, strict=True))
        case "FORMAT_SIMPLE" | "FORMAT_VALUE" if count == 0:
            return calls.called(format, pop(1), {})
        case "BUILD_STRING":
            return functools.reduce(functools.partial(meanings.binary, "+"), pop(count))
    raise Untranslatable(f"it uses {name.lower().replace('_', ' ')}")


def translated(function: Any, args: list[Expr], purpose: str) -> list[Expr]:
    if not _is_understood():
        raise Untranslatable("this version of Python has bytecode that FQL doesn't know")
    if isinstance(function, Closure | types.FunctionType) and not calls.is_operator(function):
        try:
            outcome = Translation().outcome(function, list(args), {})
        except RecursionError:
            raise Untranslatable("it has too many branches") from None
    else:
        outcome = calls.called(function, list(args), {})
    value = merged(outcome, meanings.truth if purpose == "condition" else None)
    parts = value if purpose == "key" and value.__class__ is tuple else [value]
    made = [meanings.lifted(part) for part in parts]
    if purpose == "value" and value.__class__ is tuple:
        kinds = {meanings.lifted(item).kind for item in value} - {"nothing"}
        if len(kinds) > 1 and not kinds <= set(NUMBERS):
            hint = 'name its parts, as in `{"name": c.name, "age": c.age}`'
            raise mistake("a Python tuple is a list, whose items must have one type", hint)
    return made


@functools.cache
def _is_understood() -> bool:
    """A later Python may give an instruction another meaning, so some are tried on plain values."""
    offset = 3
    probes: list[Any] = [
        lambda a, b: (a and b, a or b, not a, a - b, a // 2 if a > b else -b, 0 < a <= b != 3),
        lambda a, b: [a in (1, 2), b not in [0, a], a is None, b is not None, {"a": a, "b": b}],
        lambda a, b: (
            (lambda c, d=2: c * offset - d)(d=a, c=b) + "abc"[a:].count("c") + (4, 5, 6)[b]
        ),
    ]

    def agrees(probe: Any, a: int, b: int) -> bool:
        try:
            return bool(Translation().outcome(probe, [a, b], {}) == probe(a, b))
        except Untranslatable:
            return True
        except Exception:
            return False

    return all(agrees(probe, a, b) for probe in probes for a, b in ((0, 1), (2, 0), (1, 2)))
