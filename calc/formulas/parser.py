"""A user's arithmetic, parsed into a tree of plain functions. Nothing is ever passed to eval."""

import ast
import math
import operator
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass

from calc.errors import InputError, Undefined, suggest
from calc.thermal.exchange import log_mean

MAX_LENGTH = 2000
MAX_DEPTH = 100

Lookup = Callable[[str], float]
Term = Callable[[Lookup], float]

_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True, slots=True)
class Function:
    call: Callable[..., float]
    arguments: int | None = 1  # None takes one or more


FUNCTIONS = {
    "abs": Function(abs),
    "sqrt": Function(math.sqrt),
    "exp": Function(math.exp),
    "ln": Function(math.log),
    "log": Function(math.log),
    "log10": Function(math.log10),
    "sin": Function(math.sin),
    "cos": Function(math.cos),
    "tan": Function(math.tan),
    "tanh": Function(math.tanh),
    "radians": Function(math.radians),
    "logmean": Function(log_mean, arguments=2),
    "min": Function(lambda *values: min(values), arguments=None),
    "max": Function(lambda *values: max(values), arguments=None),
    "mean": Function(lambda *values: sum(values) / len(values), arguments=None),
}


@dataclass(frozen=True, slots=True)
class Formula:
    """Call it with a function that gives the value of a name."""

    names: frozenset[str]  # the inputs and results that it uses
    _term: Term

    def __call__(self, lookup: Lookup) -> float:
        try:
            return self._term(lookup)
        except ZeroDivisionError:
            raise Undefined("the formula divides by zero") from None
        except (ValueError, OverflowError):
            raise Undefined("the formula takes a root, logarithm or power that has no finite value") from None


def parse_formula(text: str, names: Collection[str]) -> Formula:
    """`names` are those that the formula may use. Raises InputError for anything but arithmetic on them."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula has at most {MAX_LENGTH} characters")
    spelled = " ".join(text.replace("^", "**").replace("−", "-").replace("·", "*").split())
    if any(sign in spelled for sign in "#'\"\\"):
        raise InputError("a formula holds only numbers, names, + - * / ^ and functions")
    try:
        tree = ast.parse(spelled, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read the formula '{text[:80]}'") from error
    # Python's parser folds names such as µ, so they are matched in that form.
    by_folded = {unicodedata.normalize("NFKC", name): name for name in names}
    used = {by_folded[node.id] for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id in by_folded}
    return Formula(frozenset(used), _build(tree.body, by_folded, 0))


def _build(node: ast.expr, names: dict[str, str], depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise InputError(f"a formula nests at most {MAX_DEPTH} deep; use mean(…) for a long sum")

    def apply(function: Callable[..., float], *operands: ast.expr) -> Term:
        parts = [_build(operand, names, depth + 1) for operand in operands]
        return lambda lookup: function(*(part(lookup) for part in parts))

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return lambda _: float(number)
        case ast.Name(id=name) if name in names:
            return lambda lookup: lookup(names[name])
        case ast.Name(id="pi"):
            return lambda _: math.pi
        case ast.Name(id=name):
            raise InputError(f"'{name}' is neither an input nor an earlier result; {suggest(name, names)}")
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], left, right)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], operand)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return apply(_function(name, len(arguments)), *arguments)
    raise InputError(f"'{ast.unparse(node)[:60]}' is not arithmetic; use numbers, names, + - * / ^ and functions")


def _function(name: str, given: int) -> Callable[..., float]:
    if name not in FUNCTIONS:
        raise InputError(f"unknown function '{name}'; {suggest(name, FUNCTIONS)}")
    wanted = FUNCTIONS[name].arguments
    fits = given >= 1 if wanted is None else given == wanted
    if not fits:
        raise InputError(f"{name} takes {wanted or 'at least one'} argument(s), not {given}")
    return FUNCTIONS[name].call
