"""What a study optimizes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from peano_tell._checks import whole_number
from peano_tell._engine import Engine
from peano_tell._engine.document import (
    Direction,
    as_tuple,
    one_or_list,
    read_method,
    read_space,
    write_method,
    write_space,
)
from peano_tell._engine.savefile import convert_options, read_option, write_option
from peano_tell._history.limits import Limit
from peano_tell._history.names import constraint_names, free_name, objective_names
from peano_tell._history.outcomes import MAX_CONSTRAINTS
from peano_tell._search import Method
from peano_tell._space import Space

_USUAL_OBJECTIVE_NAMES = ("value", "objective", "obj", "f", "f(x)", "fx", "fun", "result", "cost", "loss")

ConstraintNames = int | Sequence[str] | Mapping[str, Mapping[str, float]]


@contextmanager
def within(place: object) -> Iterator[None]:
    """Say in a user's error where it is."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None


def other_names(objective: str, parameters: Sequence[str]) -> tuple[str, ...]:
    """What files may call an unnamed objective. Beside a named one, they are other data."""
    return _USUAL_OBJECTIVE_NAMES if objective == free_name("value", parameters) else ()


@dataclass(frozen=True)
class Problem:
    space: Space
    method: Method
    directions: tuple[Direction, ...]  # one for each objective
    seed: int
    max_evals: int | None
    objectives: tuple[str, ...]  # their names in tables and in a simulator's output
    constraints: tuple[str, ...]  # their names; if there are none, a tell may still give constraints
    start: dict[str, Any] | None = None  # the params of the point to evaluate first
    noisy: bool = False
    limits: tuple[Limit, ...] = ()  # one a constraint, or none if each must be at most zero
    # For each output of a NOMAD blackbox, an objective's or a constraint's name, or "" to ignore it.
    nomad_outputs: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        engine: Engine,
        objective: str | Sequence[str] = "value",
        constraints: ConstraintNames = (),
        start: object = None,
    ) -> "Problem":
        """The problem of a new engine, which has checked the settings."""
        limits = []
        if isinstance(constraints, Mapping):
            for name, limit in constraints.items():
                with within(f"constraint {name}"):
                    limits.append(Limit.read(limit))
            constraints = list(constraints)
        elif isinstance(constraints, int):
            constraints = constraint_names(whole_number("constraints", constraints, 0, MAX_CONSTRAINTS))
        if not isinstance(constraints, list | tuple) or len(constraints) > MAX_CONSTRAINTS:
            raise TypeError(
                f"constraints must be their number, their names or their limits, not {constraints!r}."
            )
        taken = set(engine.space.names)
        count = len(engine.directions)
        objectives: tuple[Any, ...] = as_tuple(objective)
        if objectives == ("value",):
            objectives = objective_names(count, engine.space.names)
        if len(objectives) != count:
            raise ValueError(
                f"objective is {objective!r} and direction is {one_or_list(engine.directions)!r}. Give a "
                "name and a direction for each objective, in two lists of the same length."
            )
        for name in (*objectives, *constraints):
            if not isinstance(name, str) or not name.strip():
                raise TypeError(f"The objective and each constraint need a name in quotes, not {name!r}.")
            if name in taken:
                raise ValueError(f"The name {name!r} is used twice. Give each quantity its own.")
            taken.add(name)
        params = None
        if start is not None:
            with within("start"):
                engine.space.check_allowed(point := engine.space.point_of(start))
                params = engine.space.params_of(point)
        return cls(
            engine.space,
            engine.method,
            engine.directions,
            engine.seed,
            engine.max_evals,
            objectives,
            tuple(constraints),
            params,
            engine.noisy,
            tuple(limits),
        )

    def goals(self) -> str:
        """Such as "minimize drag and maximize lift"."""
        *others, last = map(" ".join, zip(self.directions, self.objectives, strict=True))
        return f"{', '.join(others)} and {last}" if others else last

    def nomad_places(self) -> tuple[int, tuple[int, ...]]:
        """How many outputs a NOMAD blackbox has, and the place of each objective and constraint."""
        if outputs := self.nomad_outputs:
            return len(outputs), tuple(outputs.index(name) for name in (*self.objectives, *self.constraints))
        count = len(self.objectives) + len(self.constraints)
        return count, tuple(range(count))

    def as_json(self) -> dict[str, Any]:
        return {
            "space": convert_options(write_space(self.space), write_option),
            "parameter_constraints": self.space.constraint_texts,
            "noisy": self.noisy,
            "method": write_method(self.method),
            "direction": one_or_list(self.directions),
            "seed": self.seed,
            "max_evals": self.max_evals,
            "objective": one_or_list(self.objectives),
            "constraints": list(self.constraints),
            **({} if self.start is None else {"start": list(self.space.point_of(self.start))}),
            **({"limits": [limit.as_json() for limit in self.limits]} if self.limits else {}),
            **({"nomad_outputs": list(self.nomad_outputs)} if self.nomad_outputs else {}),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Problem":
        space = read_space(convert_options(data["space"], read_option), data.get("parameter_constraints", ()))
        start = data.get("start")
        return cls(
            space,
            read_method(data["method"]),
            as_tuple(data["direction"]),
            data["seed"],
            data["max_evals"],
            as_tuple(data["objective"]),
            tuple(data["constraints"]),
            None if start is None else space.params_of(tuple(start)),
            data.get("noisy", False),
            tuple(map(Limit.read, data.get("limits", ()))),
            tuple(data.get("nomad_outputs", ())),
        )
