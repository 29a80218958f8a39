"""The sampler that Optuna calls."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from peano_tell import Optimizer
from peano_tell_optuna import _host
from peano_tell_optuna._live import Method
from peano_tell_optuna._session import Session

_PICKLE_VERSION = 1


class PeanoSampler(BaseSampler):
    """Searches a study with one objective by peano-tell's optimizer, and never repeats a point.

    seed: the same seed and objective give the same trials. Workers may share one. None draws a seed.
    method: "auto", "gap1", "gap2", "mga", or settings such as `peano_tell.GAP1(r=1.6)`.
    constraints_func: gives a finished trial's constraints, which are met if none is above zero.
        From Optuna 5, `trial.set_constraint` does the same.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        method: Method = "auto",
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        seed = int.from_bytes(os.urandom(4), "big") if seed is None else seed
        Optimizer([(0, 1)], method, seed=seed)  # so that bad settings are reported here, not in a trial
        if getattr(method, "delta", None) is not None:
            raise ValueError("A study ends by n_trials or timeout, not by the method's delta. Drop delta.")
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function of a trial, not {constraints_func!r}.")
        self._seed = int(seed)
        self._method = method
        self._constraints_func = constraints_func
        self._lock = threading.Lock()
        self._sessions: WeakKeyDictionary[Study, Session] = WeakKeyDictionary()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if len(study.directions) == 1:
            study = _host.whole_study(study)
            self._session(study).begin(study)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        # A trial's values are planned together but handed out one by one, since only `sample_independent`
        # sees the range that is really asked for and the values that the trial really has.
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        study = _host.whole_study(study)
        session, params = self._session(study), dict(trial.params)
        try:
            for name, distribution in search_space.items():
                if name not in params:
                    params[name] = session.sample(study, trial, params, name, distribution)
        except KeyboardInterrupt:
            self._sessions.pop(study, None)  # It may be half updated, and the study can rebuild it.
            raise
        return {name: params[name] for name in search_space}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        return self.sample_relative(study, trial, {param_name: param_distribution})[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        study = _host.whole_study(study)
        if len(study.directions) == 1:
            self._session(study).end(study, trial, state)
        if self._constraints_func is not None and state != TrialState.FAIL:
            _host.write_constraints(study, trial, self._constraints_func(trial))

    def __getstate__(self) -> dict[str, Any]:
        """The settings alone. Everything else is read from the study again."""
        return {
            "version": _PICKLE_VERSION,
            "seed": self._seed,
            "method": self._method,
            "constraints_func": self._constraints_func,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version") != _PICKLE_VERSION:
            raise ValueError("This PeanoSampler was pickled by a later release. Upgrade peano-tell.")
        PeanoSampler.__init__(
            self, seed=state["seed"], method=state["method"], constraints_func=state["constraints_func"]
        )

    def _session(self, study: Study) -> Session:
        if len(study.directions) > 1:
            raise ValueError(
                f"PeanoSampler optimizes one objective, but this study has {len(study.directions)}. "
                "For a multi-objective study, use optuna.samplers.TPESampler or NSGAIISampler."
            )
        with self._lock:
            if study not in self._sessions:
                self._sessions[study] = Session(study, self._method, self._seed)
            return self._sessions[study]
