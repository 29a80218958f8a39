"""gest-api's suggest and ingest over a peano_tell.Optimizer."""

import math
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from gest_api.generator import Generator
from gest_api.vocs import VOCS

import peano_tell as pt
from peano_tell._pickling import pickled_by_name
from peano_tell_gest._vocs import read_constraint, read_objective, read_variable

_MAX_POINTS = 100_000
_XOPT_ERROR = "xopt_error"  # a column of every row that Xopt has evaluated

_Source = pt.Trial | dict[str, Any]


@pickled_by_name
class PeanoGenerator(Generator):  # type: ignore[misc]
    """Suggests points for a VOCS with one objective. A call either happens or changes nothing.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        The variables, the objective, the constraints and the constants.
    method, seed
        As for `peano_tell.Optimizer`.

    Raises
    ------
    ValueError
        If the VOCS cannot be searched. The message names the part and the remedy.
    """

    returns_id = True

    def __init__(
        self, vocs: VOCS, *, method: str | pt.GAP1 | pt.GAP2 | pt.MGA = "auto", seed: int | None = 0
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._method, self._seed = method, seed
        self._optimizer = self._new_optimizer()
        self._best: dict[str, Any] | None = None

    def _new_optimizer(self) -> pt.Optimizer:
        return pt.Optimizer(self._space, self._method, direction=self._direction, seed=self._seed)

    def _validate_vocs(self, vocs: VOCS) -> None:
        if "_id" in vocs.all_names:
            raise ValueError('The name "_id" is kept for the ids of points. Rename it in the VOCS.')
        self._variables = {name: read_variable(name, each) for name, each in vocs.variables.items()}
        self._space = {name: p for each in self._variables.values() for name, p in each.parameters.items()}
        self._constants = {name: constant.value for name, constant in vocs.constants.items()}
        self._objective, self._direction = read_objective(vocs)
        self._limits = [limit for item in vocs.constraints.items() for limit in read_constraint(*item)]

    @property
    def best(self) -> dict[str, Any] | None:
        """The best feasible result that was ingested, or None."""
        return None if self._best is None else dict(self._best)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly this many new points (one for None), or a ValueError if the space has too few left."""
        count = 1 if num_points is None else num_points
        if not isinstance(count, Integral) or not 0 <= count <= _MAX_POINTS:
            raise ValueError(f"num_points must be a whole number from 0 to {_MAX_POINTS:,}, not {count!r}.")
        trials: list[pt.Trial] = []
        try:
            while len(trials) < count:
                trials.append(self._optimizer.ask())
        except pt.SearchFinished as finished:
            for trial in trials:
                self._optimizer.cancel(trial)
            raise ValueError(f"Cannot suggest {count} new points: only {len(trials)} are left.") from finished
        return [self._inputs(trial) for trial in trials]

    def _inputs(self, trial: pt.Trial) -> dict[str, Any]:
        params = trial.params
        values = {name: variable.value_of(params) for name, variable in self._variables.items()}
        return {**values, **self._constants, "_id": trial.id}

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Take results: with "_id" for suggested points, without for others. NaN or None is a failure."""
        if isinstance(results, Mapping):
            raise TypeError("ingest takes a list of results. Put a single one in a list.")
        self._take(results, self._optimizer, from_xopt=False)

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """Xopt's name for `suggest`."""
        return self.suggest(n_candidates)

    def add_data(self, new_data: Any) -> None:
        """Take a pandas DataFrame of earlier results, as `Xopt(data=...)` hands it over."""
        self._take(_rows(new_data), self._optimizer, from_xopt=True)

    def _replace_data(self, data: Any) -> None:
        self._take(_rows(data), self._new_optimizer(), from_xopt=True)

    data = property(fset=_replace_data, doc="Xopt's `remove_data` and `reset_data` assign what is left.")

    def _take(self, results: Iterable[Mapping[str, Any]], optimizer: pt.Optimizer, from_xopt: bool) -> None:
        pending = {trial.id: trial for trial in optimizer.pending}
        checked = []
        for result in results:
            read_source = self._xopt_source if from_xopt or _XOPT_ERROR in result else self._source
            if (source := read_source(result, pending)) is not None:
                checked.append((result, source, self._outputs(result)))
        if optimizer is not self._optimizer:
            self._optimizer, self._best = optimizer, None
        for result, source, (value, margins) in checked:
            if isinstance(source, pt.Trial):
                told = optimizer.tell(source, value, margins)
                result = {**self._inputs(source), **result}
            else:
                told = optimizer.add(source, value, margins)
            if told is optimizer.best:
                self._best = dict(result)

    def _source(self, result: Mapping[str, Any], pending: dict[int, pt.Trial]) -> _Source:
        """The result's trial, taken out of `pending`, or its point if nobody asked for it."""
        trial_id = result.get("_id")
        if trial_id is None or trial_id != trial_id:  # a data frame fills a missing id with NaN
            return self._point(result)
        if trial_id not in pending:
            raise ValueError(
                f"_id {trial_id} is unknown, or was ingested already. "
                'Leave "_id" out of a result that this generator is not waiting for.'
            )
        return pending.pop(trial_id)

    def _xopt_source(self, row: Mapping[str, Any], pending: dict[int, pt.Trial]) -> _Source | None:
        """The same for a row of Xopt's table, which keeps the ids and the ranges of earlier runs."""
        for name in self._variables:
            _field(row, name)
        try:
            point = self._point(row)
        except ValueError as error:
            warnings.warn(f"The search leaves out a row that is not in the VOCS: {error}", stacklevel=4)
            return None
        trial = pending.get(row.get("_id", -1))
        return pending.pop(trial.id) if trial and trial.params == point else point

    def _point(self, result: Mapping[str, Any]) -> dict[str, Any]:
        parts = [each.params_of(_field(result, name)) for name, each in self._variables.items()]
        point = {name: value for part in parts for name, value in part.items()}
        return pt.Optimizer(self._space).reserve(point).params  # raises for a point outside the space

    def _outputs(self, result: Mapping[str, Any]) -> tuple[float, list[float]]:
        # Xopt reports an exception with a flag and no outputs. A table fills a missing flag with NaN.
        raised = result.get(_XOPT_ERROR) in (True,)
        value = math.nan if raised else _number(result, self._objective)
        if not math.isfinite(value):
            result = {name: math.nan for name, _, _ in self._limits} | dict(result)
        return value, [sign * (_number(result, name) - limit) for name, sign, limit in self._limits]


def _rows(frame: Any) -> list[Mapping[str, Any]]:
    return [] if frame is None else list(frame.to_dict(orient="records"))


def _field(result: Mapping[str, Any], name: str) -> Any:
    if name not in result:
        raise ValueError(f"A result has no {name}, only {list(result)}. Give NaN for an output that failed.")
    return result[name]


def _number(result: Mapping[str, Any], name: str) -> float:
    value = _field(result, name)
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is not None and not isinstance(value, Real):
        raise ValueError(f"{name} must be one number, not {value!r}. Give NaN for an output that failed.")
    return math.nan if value is None else float(value)
