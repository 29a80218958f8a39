"""The sampler that Optuna calls."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from peano_tell._pickling import pickled_by_name
from peano_tell_optuna import _host
from peano_tell_optuna._mirror import Method, Settings
from peano_tell_optuna._recommendation import Recommendation, recommend
from peano_tell_optuna._session import Session

_PICKLE_VERSION = 2
_OWN_ATTRIBUTES = ("_settings", "_constraints_func", "_lock", "_sessions")


@pickled_by_name
class PeanoSampler(BaseSampler):
    """Searches a study with one objective by peano-tell's optimizer.

    Parameters
    ----------
    seed : int, optional
        The same seed and objective give the same trials. Workers may share one. None draws a seed.
    method : str, MGA, GAP1 or GAP2, default "auto"
        "auto", "gap1", "gap2", "mga", or settings such as ``peano_tell.GAP1(r=1.6)``.
    constraints_func : callable, optional
        Gives a finished trial's constraints, which are met if none is above zero. From Optuna 5,
        `trial.set_constraint` does the same.
    noisy : bool, default False
        Says that the same parameters can give different values, and permits repeats. Without it no point is
        repeated, and noise is still detected and modelled.

    Raises
    ------
    TypeError, ValueError
        If an argument is not valid. The message names the cause and the remedy.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        method: Method = "auto",
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        noisy: bool = False,
    ) -> None:
        seed = int.from_bytes(os.urandom(4), "big") if seed is None else seed
        Settings(method, seed, noisy).optimizer(
            [(0, 1)]
        )  # so that bad ones are reported here, not in a trial
        if getattr(method, "delta", None) is not None:
            raise ValueError("A study ends by n_trials or timeout, not by the method's delta. Drop delta.")
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function of a trial, not {constraints_func!r}.")
        self._settings = Settings(method, int(seed), bool(noisy))
        self._constraints_func = constraints_func
        self._lock = threading.Lock()
        self._sessions: WeakKeyDictionary[Study, Session] = WeakKeyDictionary()

    def recommend(self, study: Study) -> Recommendation | None:
        """Return the complete trial that is believed best, with an estimate of its true value.

        With noise, `study.best_value` is partly luck. The estimate comes from a model of all complete
        trials. Without noise, the recommendation is the best of them.

        Parameters
        ----------
        study : optuna.Study
            A study with one objective, made by any sampler. It is not changed.

        Returns
        -------
        Recommendation or None
            It has the trial's `number` and `params`, the estimate `value`, and its standard `error`, which is
            0 without noise. None while no trial is complete and feasible.

        Raises
        ------
        ValueError
            If the study has several objectives.
        """
        _check_one_objective(study)
        return recommend(study, self._settings)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if len(study.directions) == 1:
            with self._session(study) as (session, study):
                session.begin(study)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        # A trial's values are planned together but handed out one by one, since only `sample_independent`
        # sees the range that is really asked for and the values that the trial really has.
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        params, distributions = dict(trial.params), dict(trial.distributions)
        with self._session(study) as (session, study):
            for name, distribution in search_space.items():
                if name not in params:
                    distributions[name] = distribution
                    params[name] = session.sample(study, trial, params, distributions, name)
        return {name: params[name] for name in search_space}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        return self.sample_relative(study, trial, {param_name: param_distribution})[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if len(study.directions) > 1:
            return
        with self._session(study) as (session, study):
            try:
                if state == TrialState.FAIL:
                    if _host.was_interrupted(study):
                        _host.mark_unevaluated(study, trial)
                elif self._constraints_func is not None and not _host.is_unevaluated(trial):
                    _host.write_constraints(study, trial, self._constraints_func(trial))
            finally:
                session.end(study, trial, state, values[0] if values else None)

    def __getstate__(self) -> dict[str, Any]:
        """The settings, and what a subclass has added. Everything else is read from the study again."""
        return {
            "version": _PICKLE_VERSION,
            **self._settings._asdict(),
            "constraints_func": self._constraints_func,
            "attributes": {name: item for name, item in vars(self).items() if name not in _OWN_ATTRIBUTES},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version") not in (1, _PICKLE_VERSION):
            raise ValueError("This PeanoSampler was pickled by a later release. Upgrade peano-tell.")
        arguments = {name: state[name] for name in ("seed", "method", "constraints_func")}
        PeanoSampler.__init__(self, **arguments, noisy=state.get("noisy", False))
        vars(self).update(state.get("attributes", {}))

    @contextmanager
    def _session(self, study: Study) -> Iterator[tuple[Session, Study]]:
        _check_one_objective(study)
        study = _host.whole_study(study)
        with self._lock:
            if study not in self._sessions:
                self._sessions[study] = Session(study, self._settings)
            session = self._sessions[study]
        try:
            yield session, study
        except KeyboardInterrupt:
            self._sessions.pop(study, None)  # It may be half updated, and the study can rebuild it.
            raise


def _check_one_objective(study: Study) -> None:
    if len(study.directions) > 1:
        raise ValueError(
            f"PeanoSampler optimizes one objective, but this study has {len(study.directions)}. "
            "For a multi-objective study, use optuna.samplers.TPESampler or NSGAIISampler."
        )
