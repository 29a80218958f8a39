"""The numbers in one leaf of a parametrization, and their ranges.

A leaf is an array under a stack of layers: bounds, exponents, sums, rounding. Its standardized data is no
box, and `bounds` knows only the last bound, so this module reads the stack, which Nevergrad keeps private.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peano_tell_nevergrad._host import bound_method, getter_of, layers, layers_of, power_of, setter_of

Floats = NDArray[np.float64]

_LARGEST_FLOAT = 1e150  # its square is still finite
_LARGEST_INTEGER = 2.0**53


class Axis(NamedTuple):
    """One number. An open side has no bound from the user, and `low` or `high` only prevents overflow."""

    start: float
    sigma: float
    low: float
    high: float
    open_low: bool = False
    open_high: bool = False
    kind: str = "float"  # or "int", "log int", "choice"


def _axes(shape: tuple[int, ...], *columns: Any) -> list[Axis]:
    return [
        Axis(*row) for row in zip(*(np.broadcast_to(c, shape).ravel().tolist() for c in columns), strict=True)
    ]


def _ends(bounds: tuple[Any, Any]) -> tuple[Any, Any]:
    return -math.inf if bounds[0] is None else bounds[0], math.inf if bounds[1] is None else bounds[1]


def _squeezes(layer: Any) -> bool:
    """Whether the layer presses all numbers into its bounds, which it then reaches only at infinity."""
    return isinstance(layer, layers.Bound) and bound_method(layer) not in ("bouncing", "clipping")


def _level(stack: list[Any]) -> int:
    """Where to search a stack: at its foot, or above the last layer that folds or squeezes all numbers."""
    level, bounded = 0, False
    for i, layer in enumerate(stack):
        folds = isinstance(layer, layers.AngleOp) or (isinstance(layer, layers.Modulo) and not bounded)
        level = i if folds or _squeezes(layer) else level
        bounded = bounded or isinstance(layer, layers.BoundLayer)
    return level


class FloatLeaf:
    """Searched where Nevergrad mutates it, so a Log is searched by its exponent."""

    def __init__(self, data: Any) -> None:
        stack = layers_of(data)
        self._level = _level(stack)
        self._above = stack[self._level :][::-1]
        start = getter_of(stack[self._level])()
        self._shape: tuple[int, ...] = start.shape
        self._low, self._high = self._range(_LARGEST_FLOAT)
        low, high = self._range(math.inf)
        sigma = np.abs(data.sigma.value) if self._level == 0 else 1.0
        self._sigma = np.where((sigma > 0) & (sigma < math.inf), sigma, 1.0)
        self._start = np.clip(start, self._low, self._high)
        self.axes = _axes(
            self._shape, self._start, self._sigma, self._low, self._high, np.isinf(low), np.isinf(high)
        )

    def _range(self, largest: float) -> tuple[Any, Any]:
        """The range at our level that keeps every bound above, and the value within ± `largest`."""
        low: Any = np.array(-largest)
        high: Any = np.array(largest)
        for layer in self._above:
            if isinstance(layer, layers.Modulo) and layer is not self._above[-1]:
                low, high = np.array(-largest), np.array(largest)
            elif isinstance(layer, layers.BoundLayer):
                floor, ceiling = _ends(layer.bounds)
                gap = 1e-12 * (ceiling - floor) if _squeezes(layer) else 0.0
                low, high = np.maximum(low, floor + gap), np.minimum(high, ceiling - gap)
            elif isinstance(layer, layers.ForwardableOperation):
                low, high = _preimage(layer, low, high, largest)
        return low, high

    def read(self, data: Any) -> Floats:
        return np.ravel(getter_of(layers_of(data)[self._level])())

    def write(self, data: Any, numbers: Floats) -> None:
        del data.value  # the layers' caches
        inside = np.clip(numbers.reshape(self._shape), self._low, self._high)
        setter_of(layers_of(data)[self._level])(inside)


def _preimage(operation: Any, low: Any, high: Any, largest: float) -> tuple[Any, Any]:
    with np.errstate(all="ignore"):
        if isinstance(operation, layers.Exponent):
            low = np.maximum(low, 1 / largest)
        elif isinstance(operation, layers.Power) and not np.any(low > 0):
            # A power has no inverse below zero. The bounds under it decide the sign.
            reach = np.abs(operation.backward(np.maximum(high, -low)))
            reach = np.minimum(reach, largest) if power_of(operation) > 0 else largest
            return -reach, reach
        one, other = operation.backward(low), operation.backward(high)
    return np.minimum(one, other), np.maximum(one, other)


class IntegerLeaf(FloatLeaf):
    """Searched by its rounded values, so that none comes twice. A TransitionChoice holds such a leaf."""

    def __init__(self, data: Any, ordered: bool) -> None:
        super().__init__(data)
        self._operations = [each for each in self._above if isinstance(each, layers.ForwardableOperation)]
        floor, ceiling = _ends(data.bounds)
        # Rounded as Nevergrad's casting layer does it.
        high = np.minimum(np.round(ceiling - 0.5 + 1e-12), _LARGEST_INTEGER)
        low = np.clip(np.round(floor + 0.5 - 1e-12), -_LARGEST_INTEGER, high)
        start = self._value_at(self._start)
        sigma = np.maximum(np.abs(self._value_at(self._start + self._sigma) - start), 1.0)
        log = any(isinstance(each, layers.Exponent) for each in self._operations) and np.all(start > 0.5)
        low = np.maximum(low, 1.0) if log else low
        kind = "log int" if log else "int" if ordered else "choice"
        start = np.clip(np.round(start), low, high)
        self.axes = _axes(self._shape, start, sigma, low, high, np.isinf(floor), np.isinf(ceiling), kind)

    def _value_at(self, numbers: Any) -> Any:
        for operation in reversed(self._operations):
            numbers = operation.forward(numbers)
        return numbers

    def read(self, data: Any) -> Floats:
        return np.ravel(data.value).astype(float)

    def write(self, data: Any, numbers: Floats) -> None:
        numbers = numbers.reshape(self._shape)
        with np.errstate(divide="ignore"):
            for operation in self._operations:
                numbers = operation.backward(numbers)
        super().write(data, numbers)


class WeightsLeaf:
    """The weights of a Choice, from which Nevergrad would draw at random. We pick the option instead."""

    def __init__(self, data: Any) -> None:
        weights = getter_of(data)()
        self.axes = [Axis(float(row.argmax()), 1.0, 0.0, row.size - 1.0, kind="choice") for row in weights]

    def read(self, data: Any) -> Floats:
        return np.ravel(data.value).astype(float)

    def write(self, data: Any, numbers: Floats) -> None:
        if self.axes[0].high > 0:  # Nevergrad would give a lone option an infinite weight
            data.value = numbers.astype(int)


def leaf_for(data: Any, ordered: bool) -> FloatLeaf | WeightsLeaf:
    if any(isinstance(layer, layers.SoftmaxSampling) for layer in layers_of(data)):
        return WeightsLeaf(data)
    return IntegerLeaf(data, ordered) if data.integer else FloatLeaf(data)
