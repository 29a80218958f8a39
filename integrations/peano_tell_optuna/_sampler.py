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
    """An Optuna sampler that searches a study by peano-tell's optimizer, for one or several objectives.

    It learns from every trial in the study, keeps away from running ones, and infers conditional parameters
    from what the objective asks for.

    Parameters
    ----------
    seed : int, optional
        The same seed and objective give the same trials. Workers may share one. None draws a seed.
    method : str, MGA, GAP1 or GAP2, default "auto"
        "auto", "gap1", "gap2", "mga", or settings such as ``peano_tell.GAP1(r=1.6)`` without `delta`. Only
        "auto" takes several objectives.
    constraints_func : callable, optional
        Takes a finished trial and returns its constraints, which are met if none is above zero. From
        Optuna 5, ``trial.set_constraint`` does the same.
    noisy : bool, default False
        Says that the same parameters can give different values, and permits repeats. Without it no point is
        repeated, and noise is still detected and modelled.

    Raises
    ------
    TypeError, ValueError
        If an argument is not valid. The message names the cause and the remedy.

    Examples
    --------
    >>> import optuna
    >>> from peano_tell_optuna import PeanoSampler
    >>> study = optuna.create_study(sampler=PeanoSampler(seed=0))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 1.3) ** 2, n_trials=20)
    >>> round(study.best_params["x"], 1)
    1.3

    With several objectives, the study's ``best_trials`` are the Pareto front.

    >>> def cost_and_gain(trial):
    ...     size = trial.suggest_int("size", 1, 12)
    ...     return size, min(size, 3)
    >>> study = optuna.create_study(directions=["minimize", "maximize"], sampler=PeanoSampler(seed=0))
    >>> study.optimize(cost_and_gain, n_trials=12)
    >>> sorted(trial.params["size"] for trial in study.best_trials)
    [1, 2, 3]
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
        Settings(method, seed, noisy).check()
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
            If the study has several objectives. Choose among its ``best_trials`` then.

        Examples
        --------
        >>> import optuna
        >>> from peano_tell_optuna import PeanoSampler
        >>> study = optuna.create_study(sampler=PeanoSampler(seed=0))
        >>> study.optimize(lambda trial: abs(trial.suggest_int("n", 1, 12) - 4), n_trials=12)
        >>> answer = study.sampler.recommend(study)
        >>> answer.params, answer.value, answer.error
        ({'n': 4}, 0.0, 0.0)
        """
        return recommend(study, self._settings)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Prepare for a trial. Optuna calls this before the objective starts.

        Parameters
        ----------
        study : optuna.Study
            The trial's study.
        trial : optuna.trial.FrozenTrial
            The new trial.

        Raises
        ------
        ValueError
            If the method cannot take as many objectives as the study has. The trial is then marked as failed.
        """
        try:
            with self._session(study) as (session, study):
                session.begin(study)
        except ValueError:
            _host.fail(study, trial)
            raise

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Tell Optuna to ask for each parameter through `sample_independent`.

        A trial's values are planned together but handed out one by one, since only `sample_independent`
        sees the range that is really asked for and the values that the trial really has.

        Parameters
        ----------
        study : optuna.Study
            The trial's study.
        trial : optuna.trial.FrozenTrial
            The running trial.

        Returns
        -------
        dict
            Always empty.
        """
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return values for several parameters of a running trial. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The trial's study.
        trial : optuna.trial.FrozenTrial
            The running trial. The values that it has so far are kept.
        search_space : dict
            The distributions by name.

        Returns
        -------
        dict
            A value for each name.

        Raises
        ------
        TypeError, ValueError, optuna.TrialPruned
            For the reasons that `sample_independent` has.
        """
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
        """Return one value of the point that is planned for a trial. Optuna calls this for each ``suggest``.

        Parameters
        ----------
        study : optuna.Study
            The trial's study.
        trial : optuna.trial.FrozenTrial
            The running trial.
        param_name : str
            The parameter's name.
        param_distribution : optuna.distributions.BaseDistribution
            Its range or its options.

        Returns
        -------
        object
            A value of that distribution.

        Raises
        ------
        TypeError, ValueError
            If the distribution is of an unknown kind or has an infinite end, or if the method cannot take
            as many objectives as the study has.
        optuna.TrialPruned
            Inside ``study.optimize``, if a finite space has no point left for the trial.
        """
        return self.sample_relative(study, trial, {param_name: param_distribution})[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store a trial's constraints, and stop the study if its space is used up. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The trial's study.
        trial : optuna.trial.FrozenTrial
            The trial that is ending.
        state : optuna.trial.TrialState
            How it ends.
        values : sequence of float or None
            Its objectives' values, if it has any.

        Raises
        ------
        ValueError
            If `constraints_func` gives NaN.
        """
        with self._session(study) as (session, study):
            try:
                if state == TrialState.FAIL:
                    if _host.was_interrupted(study):
                        _host.mark_unevaluated(study, trial)
                elif self._constraints_func is not None and not _host.is_unevaluated(trial):
                    _host.write_constraints(study, trial, self._constraints_func(trial))
            finally:
                session.end(study, trial, state, values)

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
