"""A tuning task, and the case in which a method meets it."""

from __future__ import annotations

import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..compare.noise import deviation

Params = Mapping[str, Any]

NOISE_SAMPLES = 2000


@dataclass(frozen=True)
class Parameter:
    """A grid of ordered levels is an "int" that counts them from zero."""

    name: str
    kind: Literal["float", "int", "choice"]
    low: float = 0
    high: float = 0
    log: bool = False
    choices: tuple[str, ...] = ()
    when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """It is active only if each of these parameters, which come before it, has one of these values."""

    def active(self, params: Params) -> bool:
        return all(params.get(parent) in values for parent, values in self.when.items())

    def draw(self, rng: np.random.Generator) -> Any:
        if self.kind == "choice":
            return self.choices[rng.integers(len(self.choices))]
        margin = 0.5 if self.kind == "int" else 0.0
        low, high, share = self.low - margin, self.high + margin, rng.random()
        value = low * (high / low) ** share if self.log else low + share * (high - low)
        return round(value) if self.kind == "int" else value


class Task(ABC):
    """A function to minimize. Its data are read when they are first needed."""

    def __init__(self, family: str, instance: str) -> None:
        self.family = family
        self.instance = instance
        self.name = f"{family}-{instance}"

    def __repr__(self) -> str:
        return self.name

    @property
    @abstractmethod
    def space(self) -> tuple[Parameter, ...]: ...

    @abstractmethod
    def true_values(self, points: Sequence[Params]) -> np.ndarray:
        """The values without noise. Inactive parameters are ignored, and may be absent."""

    def true_value(self, params: Params) -> float:
        return float(self.true_values([params])[0])

    def random_point(self, rng: np.random.Generator) -> dict[str, Any]:
        params: dict[str, Any] = {}
        for parameter in self.space:
            if parameter.active(params):
                params[parameter.name] = parameter.draw(rng)
        return params

    @cached_property
    def noise(self) -> float:
        """The noise's standard deviation."""
        rng = np.random.default_rng(0)
        return deviation(self.true_values([self.random_point(rng) for _ in range(NOISE_SAMPLES)]))

    def method_seed(self, seed: int) -> int:
        """What a method is seeded with. It differs between tasks, so no lucky opening wins a family."""
        return zlib.crc32(f"{self.name}/{seed}".encode()) % 2**30

    def _noise_source(self, seed: int, trial: int) -> np.random.Generator:
        return np.random.default_rng([self.method_seed(seed), trial, 1])

    def observe(self, params: Params, seed: int, trial: int) -> float:
        """A noisy value. Every method gets the same draw in the same trial of a task and seed."""
        return self.true_value(params) + self.noise * self._noise_source(seed, trial).standard_normal()


class CurveTask(Task):
    """A task whose value is the last of a learning curve."""

    epochs: int

    @abstractmethod
    def true_curve(self, params: Params) -> np.ndarray:
        """The value after each epoch."""

    def observe_curve(self, params: Params, seed: int, trial: int) -> np.ndarray:
        """Ends in what `observe` gives. Earlier epochs have half their noise's variance in common with it."""
        last, *own = self._noise_source(seed, trial).standard_normal(self.epochs)
        draws = np.append((last + np.array(own)) / math.sqrt(2), last)
        return self.true_curve(params) + self.noise * draws


@dataclass(frozen=True)
class Case:
    """One run's worth of work. Under a pruner, `trials` is the budget of epochs, in whole trainings."""

    task: Task
    noisy: bool
    seed: int
    trials: int
    pruner: str | None = None

    @property
    def key(self) -> str:
        kind = ("noisy" if self.noisy else "clean") + (f"_{self.pruner}" if self.pruner else "")
        return f"{self.task.name}_{kind}_s{self.seed}_t{self.trials}"

    def observe(self, params: Params, trial: int) -> float:
        return self.task.observe(params, self.seed, trial) if self.noisy else self.task.true_value(params)
