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
from peano_tell_gest._vocs import read_constraint, read_direction, read_variable

_PICKLE_VERSION = 2
_MAX_POINTS = 100_000
_XOPT_ERROR = "xopt_error"  # a column of every row that Xopt has evaluated

_Source = pt.Trial | dict[str, Any]


@pickled_by_name
class PeanoGenerator(Generator):  # type: ignore[misc]
    """A gest-api generator that suggests points for a VOCS with one or several objectives.

    A call that raises an error changes nothing.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        The variables, the objectives, the constraints and the constants.
    method : str, MGA, GAP1 or GAP2, default "auto"
        "auto", "gap1", "gap2", "mga", or settings such as ``peano_tell.GAP1(r=1.6)``. Only "auto" takes
        several objectives.
    seed : int or None, default 0
        The same seed and calls give the same points. None draws a seed.

    Attributes
    ----------
    vocs : gest_api.vocs.VOCS
        The VOCS that was given. Changing it afterwards has no effect on the search.
    returns_id : bool
        True, which tells the host that each suggested point carries an "_id".

    Raises
    ------
    TypeError, ValueError
        If the VOCS cannot be searched, or another argument is not valid. The message names the cause and
        the remedy.

    Examples
    --------
    >>> from gest_api.vocs import VOCS
    >>> from peano_tell_gest import PeanoGenerator
    >>> generator = PeanoGenerator(VOCS(variables={"x": [-2, 2]}, objectives={"error": "MINIMIZE"}))
    >>> for _ in range(10):
    ...     points = generator.suggest(2)
    ...     generator.ingest([point | {"error": (point["x"] - 0.7) ** 2} for point in points])
    >>> round(generator.best["x"], 1)
    0.7
    """

    returns_id = True

    def __init__(
        self, vocs: VOCS, *, method: str | pt.GAP1 | pt.GAP2 | pt.MGA = "auto", seed: int | None = 0
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._method, self._seed = method, seed
        self._optimizer = self._new_optimizer()
        self._front: dict[int, dict[str, Any]] = {}  # the results on the Pareto front, by evaluation

    def _new_optimizer(self) -> pt.Optimizer:
        directions = list(self._objectives.values())
        return pt.Optimizer(self._space, self._method, direction=directions, seed=self._seed)

    def _validate_vocs(self, vocs: VOCS) -> None:
        if "_id" in vocs.all_names:
            raise ValueError('The name "_id" is kept for the ids of points. Rename it in the VOCS.')
        if not vocs.objectives:
            raise ValueError('The VOCS has no objective. Give it one, such as {"error": "MINIMIZE"}.')
        self._variables = {name: read_variable(name, each) for name, each in vocs.variables.items()}
        self._space = {name: p for each in self._variables.values() for name, p in each.parameters.items()}
        self._constants = {name: constant.value for name, constant in vocs.constants.items()}
        self._objectives = {name: read_direction(name, each) for name, each in vocs.objectives.items()}
        self._limits = [limit for item in vocs.constraints.items() for limit in read_constraint(*item)]

    @property
    def best(self) -> dict[str, Any] | None:
        """The best feasible result that was ingested, with its inputs, or None if there is none yet.

        Raises
        ------
        ValueError
            If the VOCS has several objectives. Use `pareto_front` then.
        """
        best = self._optimizer.best
        return None if best is None else dict(self._front[best.id])

    @property
    def pareto_front(self) -> list[dict[str, Any]]:
        """The feasible results that no other dominates, sorted from the best in the first objective.

        A result dominates another if it is better in some objective and worse in none.

        Examples
        --------
        >>> from gest_api.vocs import VOCS
        >>> from peano_tell_gest import PeanoGenerator
        >>> vocs = VOCS(variables={"n": {1, 2, 3, 4}}, objectives={"cost": "MINIMIZE", "gain": "MAXIMIZE"})
        >>> generator = PeanoGenerator(vocs)
        >>> generator.ingest([p | {"cost": p["n"], "gain": min(p["n"], 3)} for p in generator.suggest(4)])
        >>> [result["n"] for result in generator.pareto_front]
        [1, 2, 3]
        """
        return [dict(result) for result in self._front.values()]

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return points that are neither evaluated nor pending. They are pending until they are ingested.

        Parameters
        ----------
        num_points : int, optional
            How many, up to 100,000. The default is one.

        Returns
        -------
        list of dict
            Exactly that many points. Each has the variables, the constants and an "_id".

        Raises
        ------
        ValueError
            If `num_points` is not a whole number in that range, or a finite space has fewer points left.
        """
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

    def _inputs(self, trial: pt.Trial | pt.Evaluation) -> dict[str, Any]:
        params = trial.params
        values = {name: variable.value_of(params) for name, variable in self._variables.items()}
        return {**values, **self._constants, "_id": trial.id}

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Record results, in any order.

        Parameters
        ----------
        results : list of dict
            Each has a value for every objective and constraint. The result of a suggested point also has
            that point's "_id", and any other result has the variables instead. NaN, an infinity or None as
            an objective means that the evaluation failed, and the other outputs may then be left out.

        Raises
        ------
        TypeError
            If a single result is given without a list around it.
        ValueError
            If an "_id" is unknown or already ingested, an output is missing or no number, or a point is
            outside the VOCS. None of the results is then recorded.
        """
        if isinstance(results, Mapping):
            raise TypeError("ingest takes a list of results. Put a single one in a list.")
        self._take(results, self._optimizer, from_xopt=False)

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """Return new points. This is Xopt's name for `suggest`.

        Parameters
        ----------
        n_candidates : int
            How many.

        Returns
        -------
        list of dict
            The points, as from `suggest`.

        Raises
        ------
        ValueError
            For the reasons that `suggest` has.
        """
        return self.suggest(n_candidates)

    def add_data(self, new_data: Any) -> None:
        """Record a table of earlier results. Xopt calls this for ``Xopt(data=...)``.

        Parameters
        ----------
        new_data : pandas.DataFrame
            A row for each result, with a column for each variable and output. A row outside the VOCS is
            left out, with a warning.

        Raises
        ------
        ValueError
            If a column is missing, or an output is no number. None of the rows is then recorded.
        """
        self._take(_rows(new_data), self._optimizer, from_xopt=True)

    def _replace_data(self, data: Any) -> None:
        self._take(_rows(data), self._new_optimizer(), from_xopt=True)

    data = property(
        fset=_replace_data,
        doc="""Assigning a table like that of `add_data` replaces all results so far. It cannot be read.

        Xopt's `remove_data` and `reset_data` assign the rows that are left.
        """,
    )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("version", 1)
        if version > _PICKLE_VERSION:
            raise ValueError("This PeanoGenerator was pickled by a later release. Upgrade peano-tell.")
        self.__dict__.update(state)
        if version == 1:
            self._upgrade_version_1()

    def _upgrade_version_1(self) -> None:
        """It had one objective, and kept only the first of the results that tie for the best."""
        name, best, direction = map(self.__dict__.pop, ("_objective", "_best", "_direction"))
        self._objectives = {name: direction}
        self._front = {
            told.id: best if told is self._optimizer.best else self._inputs(told) | {name: told.value}
            for told in self._optimizer.pareto_front
        }
        self.__dict__.pop("_new_optimizer", None)
        run = self._optimizer.__getstate__()  # The first release kept the method and the seed only there.
        kind, self._seed = run["method"].pop("name"), run["seed"]
        self._method = kind if kind == "auto" else getattr(pt, kind.upper())(**run["method"])

    def _take(self, results: Iterable[Mapping[str, Any]], optimizer: pt.Optimizer, from_xopt: bool) -> None:
        pending = {trial.id: trial for trial in optimizer.pending}
        checked = []
        for result in results:
            read_source = self._xopt_source if from_xopt or _XOPT_ERROR in result else self._source
            if (source := read_source(result, pending)) is not None:
                checked.append((result, source, self._outputs(result)))
        known = dict(self._front)
        for result, source, (values, margins) in checked:
            if isinstance(source, pt.Trial):
                known[optimizer.tell(source, values, margins).id] = {**self._inputs(source), **result}
            else:
                known[optimizer.add(source, values, margins).id] = dict(result)
        self._optimizer, self._front = optimizer, {told.id: known[told.id] for told in optimizer.pareto_front}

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

    def _outputs(self, result: Mapping[str, Any]) -> tuple[list[float], list[float]]:
        # Xopt reports an exception with a flag and no outputs. A table fills a missing flag with NaN.
        if result.get(_XOPT_ERROR) in (True,):
            result = dict(result) | dict.fromkeys(self._objectives)
        if not all(math.isfinite(_number(result, name)) for name in self._objectives if name in result):
            result = dict.fromkeys([*self._objectives, *(name for name, _, _ in self._limits)]) | dict(result)
        values = [_number(result, name) for name in self._objectives]
        return values, [sign * (_number(result, name) - limit) for name, sign, limit in self._limits]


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
