"""The optimizer's recommendation among all complete trials of a study."""

from dataclasses import dataclass
from typing import Any

from optuna import Study

from peano_tell._pickling import pickled_by_name
from peano_tell_optuna._mirror import Settings
from peano_tell_optuna._records import Records
from peano_tell_optuna._replay import replay


@pickled_by_name
@dataclass(frozen=True)
class Recommendation:
    """The trial that `PeanoSampler.recommend` believes best.

    Attributes
    ----------
    number : int
        The trial's number.
    params : dict
        Its parameters.
    value : float
        An estimate of the true objective at those parameters.
    error : float
        The standard error of that estimate, which is 0 without noise.
    """

    number: int
    params: dict[str, Any]
    value: float
    error: float


def recommend(study: Study, settings: Settings) -> Recommendation | None:
    if len(study.directions) > 1:
        raise ValueError(
            f"A recommendation is for one objective, and this study has {len(study.directions)}. "
            "Choose among the trials of study.best_trials."
        )
    records = Records(study)
    complete = [record for record in records.finished if record.has_losses]
    if not complete or (answer := replay(complete, settings).recommend()) is None:
        return None
    number = complete[answer.id].number
    trial = next(each for each in study.get_trials(deepcopy=False) if each.number == number)
    return Recommendation(number, dict(trial.params), records.signs[0] * answer.value, answer.error)
