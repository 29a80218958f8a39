"""Reads a constraint's text. It is parsed into a tree of the operations below, and never executed."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from peano_tell._space.parameters import Choice, Parameter

_MAX_LENGTH = 50_000
_MAX_DEPTH = 100
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
}
_MATH = ("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "floor", "ceil")
_FUNCTIONS: dict[str, Any] = {"abs": abs, "min": min, "max": max} | {f: getattr(math, f) for f in _MATH}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
# Quoted text and numbers are matched too, so that no name is found inside them.
_WORDS = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])[\d.]+(?:[eE][-+]?\d+)?|`([^`]*)`|([^\W\d]\w*)|#""")

Params = Mapping[str, Any]
Number = Callable[[Params], float]


class Comparison(NamedTuple):
    """The sum of the `terms` stands in the `relation` to zero: "<", "<=", "==" or "!="."""

    terms: list[Number]
    relation: str


class Expression:
    """`requirements` must all be met. Each is a list of comparisons, of which one must hold."""

    def __init__(self, text: str, parameters: Mapping[str, Parameter]) -> None:
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"A parameter constraint has at most {_MAX_LENGTH:,} characters. Split it.")
        self._text, self._parameters = text, parameters
        self.names: list[str] = []
        # Names become placeholders first, so that a parameter may be called `lambda`.
        source = _WORDS.sub(self._placeholder, " ".join(text.splitlines()).strip())
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError):
            raise self._error("is not a comparison such as 'a + 2 * b <= 1'. Write == for equal.") from None
        except (RecursionError, MemoryError):
            raise self._error("is nested too deeply. Split it.") from None
        self.requirements = self._requirements(tree)
        if not self.names:
            raise self._error(f"names no parameter. The space has {list(parameters)}.")

    def _error(self, complaint: str) -> ValueError:
        return ValueError(f"The parameter constraint {self._text[:200]!r} {complaint}")

    def _placeholder(self, word: re.Match[str]) -> str:
        name = word[1] if word[1] is not None else word[2]
        if word[0] == "#":
            raise self._error("is not plain arithmetic. Remove the comment.")
        if word[2] in _FUNCTIONS and word.string[word.end() :].lstrip().startswith("("):
            return word[0]
        if name in self._parameters:
            if name not in self.names:
                self.names.append(name)
            return f" _{self.names.index(name)} " if word.start() else f"_{self.names.index(name)} "
        if name is None or word[2] in ("and", "or", "pi", "True", "False"):
            return word[0]
        raise self._error(
            f"has the unknown name {name!r}. Use the parameters {list(self._parameters)}, in `backticks` if "
            f"a name has blanks or signs, and the functions {', '.join(_FUNCTIONS)}."
        )

    def _requirements(self, node: ast.expr) -> list[list[Comparison]]:
        if isinstance(node, ast.BoolOp):
            parts = [self._requirements(part) for part in node.values]
            if isinstance(node.op, ast.And):
                return [requirement for part in parts for requirement in part]
            if any(len(part) > 1 for part in parts):
                raise self._error("has several comparisons on one side of 'or'. Split it, or use a function.")
            return [[comparison for part in parts for comparison in part[0]]]
        if not isinstance(node, ast.Compare):
            raise self._error("compares nothing. Add <=, >= or == and the other side.")
        sides = [node.left, *node.comparators]
        return [
            [self._comparison(left, _RELATIONS[type(relation)], right)]
            for left, relation, right in zip(sides, node.ops, sides[1:], strict=False)
        ]

    def _comparison(self, left: ast.expr, relation: str, right: ast.expr) -> Comparison:
        if relation in (">", ">="):
            left, relation, right = right, relation.replace(">", "<"), left
        for name, text in ((left, right), (right, left)):
            if relation in ("==", "!=") and isinstance(text, ast.Constant) and isinstance(text.value, str):
                return Comparison([self._differs(name, text.value)], relation)
        return Comparison(self._terms(left, 1.0, 0) + self._terms(right, -1.0, 0), relation)

    def _differs(self, node: ast.expr, option: str) -> Number:
        name = self._name(node)
        parameter = self._parameters.get(name or "")
        if name is None or not isinstance(parameter, Choice) or option not in parameter.choices:
            raise self._error(f"compares {option!r} with something that has no such option. Check both.")
        return lambda params: float(params[name] != option)

    def _name(self, node: ast.expr) -> str | None:
        return self.names[int(node.id[1:])] if isinstance(node, ast.Name) and node.id[0] == "_" else None

    def _terms(self, node: ast.expr, sign: float, depth: int) -> list[Number]:
        """Without recursion, since a sum of a thousand names is a tree of that depth."""
        terms: list[Number] = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            own_sign = sign if isinstance(node.op, ast.Add) else -sign
            terms.append(_times(own_sign, self._number(node.right, depth + 1)))
            node = node.left
        return [_times(sign, self._number(node, depth + 1)), *reversed(terms)]

    def _number(self, node: ast.expr, depth: int) -> Number:
        if depth > _MAX_DEPTH:
            raise self._error("is nested too deeply. Split it.")
        if (name := self._name(node)) is not None:
            parameter = self._parameters[name]
            if isinstance(parameter, Choice) and not all(isinstance(o, Real) for o in parameter.choices):
                raise self._error(f"calculates with {name}, whose options are not numbers. Use == or !=.")
            return lambda params: float(params[name])
        match node:
            case ast.Name(id="pi"):
                return lambda params: math.pi
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                return lambda params: float(value)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign = -1.0 if isinstance(node.op, ast.USub) else 1.0
                return _times(sign, self._number(node.operand, depth + 1))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = self._terms(node, 1.0, depth)
                return lambda params: sum(term(params) for term in terms)
            case ast.BinOp(op=ast.BitXor()):
                raise self._error("uses ^. Write ** for a power.")
            case ast.BinOp() if type(node.op) in _OPERATORS:
                apply = _OPERATORS[type(node.op)]
                left, right = self._number(node.left, depth + 1), self._number(node.right, depth + 1)
                return lambda params: apply(left(params), right(params))
            case ast.Call(func=ast.Name(id=called), keywords=[]) if called in _FUNCTIONS:
                if not node.args or (len(node.args) > 1) != (called in ("min", "max")):
                    raise self._error("miscounts arguments. min and max take several, and the others one.")
                function, given = _FUNCTIONS[called], [self._number(each, depth + 1) for each in node.args]
                return lambda params: float(function(*(argument(params) for argument in given)))
        raise self._error("is not plain arithmetic. Use finite numbers, names, + - * / // % ** and brackets.")


def _times(sign: float, number: Number) -> Number:
    return number if sign > 0 else lambda params: -number(params)
