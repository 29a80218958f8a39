"""The optimizer's parameter importances, behind Optuna's interface for them."""

from collections.abc import Callable
from dataclasses import replace

from optuna import Study
from optuna.importance import BaseImportanceEvaluator
from optuna.trial import FrozenTrial, TrialState

from peano_tell._pickling import pickled_by_name
from peano_tell_optuna._mirror import Settings
from peano_tell_optuna._records import Records
from peano_tell_optuna._replay import replay


@pickled_by_name
class PeanoImportanceEvaluator(BaseImportanceEvaluator):
    """Gives Optuna the parameter importances of `peano_tell.Optimizer.importance`.

    Pass it as the ``evaluator`` of ``optuna.importance.get_param_importances`` or of
    ``plot_param_importances``. It works on a study of any sampler.

    Examples
    --------
    >>> import optuna
    >>> from peano_tell_optuna import PeanoImportanceEvaluator, PeanoSampler
    >>> study = optuna.create_study(sampler=PeanoSampler(seed=0))
    >>> study.optimize(lambda t: t.suggest_float("a", 0, 1) + 3 * t.suggest_float("b", 0, 1), n_trials=30)
    >>> shares = optuna.importance.get_param_importances(study, evaluator=PeanoImportanceEvaluator())
    >>> {name: round(share, 1) for name, share in shares.items()}
    {'b': 0.9, 'a': 0.1}
    """

    def evaluate(
        self,
        study: Study,
        params: list[str] | None = None,
        *,
        target: Callable[[FrozenTrial], float] | None = None,
    ) -> dict[str, float]:
        """Return each parameter's share of the variance of the objective. Optuna calls this.

        Parameters
        ----------
        study : optuna.Study
            The study. Its complete trials with finite values are used, and it is not changed.
        params : list of str, optional
            The parameters to report. The default is all of them, conditional ones included.
        target : callable, optional
            Takes a trial and returns the number to explain, such as ``lambda trial: trial.values[1]``. The
            default is the objective, and for several objectives the mean of their shares.

        Returns
        -------
        dict of str to float
            The shares by name, from the largest to the smallest.

        Raises
        ------
        ValueError
            If there are too few complete trials, if their values depend on no parameter, or if none of them
            has one of the `params`.

        Warns
        -----
        UserWarning
            If there is reason to doubt the shares, as for `peano_tell.Optimizer.importance`.
        """
        records = [record for record in Records(study).finished if record.state == TrialState.COMPLETE]
        if target is not None:
            trials = {trial.number: trial for trial in study.get_trials(deepcopy=False)}
            records = [replace(each, losses=(float(target(trials[each.number])),)) for each in records]
        if not (records := [record for record in records if record.has_losses]):
            raise ValueError("Importance needs complete trials with finite values. Run some first.")
        optimizer = replay(records, Settings("auto", seed=0, noisy=False))
        known = list(optimizer.space)
        if unknown := [name for name in params or () if name not in known]:
            raise ValueError(f"No complete trial has the parameter {unknown[0]!r}. Choose among {known}.")
        shares = optimizer.importance()
        return {name: share for name, share in shares.items() if params is None or name in params}
