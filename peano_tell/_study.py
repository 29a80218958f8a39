"""A search that lives in a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, SupportsFloat

from peano_tell._checks import whole_number
from peano_tell._engine import Engine
from peano_tell._engine.frame import history_frame
from peano_tell._engine.savefile import check_constraints_are_text
from peano_tell._files import StrPath
from peano_tell._history import Evaluation, Trial
from peano_tell._history.outcomes import read_outcome
from peano_tell._optimizer import Optimizer, Results, engine_of, optimizer_around
from peano_tell._problems.problem import ConstraintNames, Problem
from peano_tell._search import GAP1, GAP2, MGA
from peano_tell._space import ConstraintsLike, Parameter, PointLike, SpaceLike
from peano_tell._storage import rows
from peano_tell._storage.changes import changing
from peano_tell._storage.database import creation
from peano_tell._storage.replica import Replica

if TYPE_CHECKING:
    from pandas import DataFrame


class Note(NamedTuple):
    reason: str  # why the trial failed; empty if it did not, or if nobody said
    output: str  # the end of what the simulator printed


def create_file(path: StrPath, problem: Problem) -> None:
    with creation(path) as connection:
        rows.write_problem(connection, problem)


class Study(Results):
    """An optimizer in an SQLite file, which processes, threads and the `peano-tell` command can share.

    `Study(path)` opens a file, and `Study.create` makes one. A call that has returned is on the disk, and
    there is nothing to close. `ask`, `tell` and the rest work as they do on `Optimizer`.
    """

    __module__ = "peano_tell"

    def __init__(self, path: StrPath) -> None:
        self._replica = Replica(path)

    def _current(self) -> Engine:
        return self._replica.current()

    @classmethod
    def create(
        cls,
        path: StrPath,
        space: SpaceLike,
        method: str | MGA | GAP1 | GAP2 = "auto",
        *,
        direction: Literal["minimize", "maximize"] = "minimize",
        seed: int | None = 0,
        max_evals: int | None = None,
        objective: str = "value",
        constraints: ConstraintNames = (),
        start: PointLike | None = None,
        parameter_constraints: ConstraintsLike = (),
        noisy: bool = False,
    ) -> "Study":
        """Make a study file, never in place of another file. The first arguments are `Optimizer`'s.

        objective: its name in tables and in a simulator's output.
        constraints: their names or their number, if each value must come with them. Or a dict of their
            limits, such as ``{"stress": {"max": 250}}``: then the raw quantities are told, in its order.
        start: the point to evaluate first.
        """
        optimizer = Optimizer(
            space,
            method,
            direction=direction,
            seed=seed,
            max_evals=max_evals,
            parameter_constraints=parameter_constraints,
            noisy=noisy,
        )
        check_constraints_are_text(each.source for each in engine_of(optimizer).space.constraints)
        create_file(path, Problem.of(engine_of(optimizer), objective, constraints, start))
        return cls(path)

    @property
    def path(self) -> Path:
        return self._replica.path

    @property
    def space(self) -> dict[str, Parameter]:
        return dict(self._replica.problem.space.parameters)

    @property
    def direction(self) -> Literal["minimize", "maximize"]:
        return "minimize" if self._replica.problem.direction == "minimize" else "maximize"

    @property
    def max_evals(self) -> int | None:
        """The budget. Setting it holds for this object, and leaves the file's budget as it is."""
        return self._replica.max_evals

    @max_evals.setter
    def max_evals(self, budget: int | None) -> None:
        self._replica.max_evals = None if budget is None else whole_number("max_evals", budget, least=1)

    @property
    def notes(self) -> dict[int, Note]:
        """By trial id, the `reason` for a failure and the end of the simulator's `output`, where known."""
        with self._replica.connect(write=False) as connection:
            found = connection.execute("SELECT trial, reason, output FROM notes")
            return {trial: Note(reason, output) for trial, reason, output in found}

    def ask(self) -> Trial:
        """The next point. No other process gets the same one."""
        with changing(self._replica) as changes:
            return changes.ask(1)[0]

    def tell(
        self,
        trial: Trial | int,
        value: SupportsFloat,
        constraints: Iterable[SupportsFloat] | None = None,
        *,
        reason: str = "",
    ) -> Evaluation:
        """Record a trial's value, or NaN and the `reason` why it failed. A repeat of it is harmless."""
        outcome = read_outcome(value, constraints, reason)
        with changing(self._replica) as changes:
            return changes.tell(trial, outcome)

    def add(
        self, point: PointLike, value: SupportsFloat, constraints: Iterable[SupportsFloat] | None = None
    ) -> Evaluation:
        """Record an evaluation that nobody asked for."""
        outcome = read_outcome(value, constraints)
        with changing(self._replica) as changes:
            return changes.add(point, outcome)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending trial that was never evaluated. Cancelling it again is harmless."""
        with changing(self._replica) as changes:
            changes.cancel(trial)

    def to_dataframe(self) -> "DataFrame":
        """The history as a pandas DataFrame, with the reasons for failures. Needs the extra `pandas`."""
        problem, engine = self._replica.problem, self._replica.current()
        reasons = {trial: note.reason for trial, note in self.notes.items()}
        with engine.lock:
            return history_frame(engine.ledger, problem.objective, problem.constraints, reasons)

    def to_optimizer(self) -> Optimizer:
        """A copy in memory of the search as it is now."""
        return optimizer_around(Engine.from_document(self._current().document()))

    def __getstate__(self) -> dict[str, Any]:
        return {"path": str(self.path), "max_evals": self.max_evals}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._replica = Replica(state["path"])
        self.max_evals = state["max_evals"]

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"


def replica_of(study: Study) -> Replica:
    """The way from a `Study` to its file, for the package's other layers."""
    return study._replica  # noqa: SLF001
