"""The default method's constants, each with its reason. The models keep theirs beside their formulas.

Lengths are in sides of the unit cube, and values in spreads: how far a typical point lies above the
incumbent. Those without a closer reason were tuned together on the benchmarks' tuning problems, where results
change little within a factor of two.
"""

from dataclasses import dataclass

from peano_tell._snapshot import Stateful


@dataclass(frozen=True)
class Settings(Stateful):
    """They are no settings for users. A benchmark replaces `DEFAULT` to show what one of them earns."""

    # Sharing the evaluations. The local strategies, trust region and Bayesian search, have 1 together.
    curve_share: float = 0.08  # at least, so that the global search never rests
    multistart_share: float = 0.3  # of the global search; exploring must go on beside it
    evolution_share: float = 3.0  # times the global search, on rugged functions
    least_share: float = 0.33  # of each local strategy, so that it can win its share back
    most_share: float = 2.5  # of any one strategy, so that a slow trust region still ends
    memory: float = 0.6  # per evaluation, of gains and of model errors, which change within a few steps
    clear_gain: float = 1e-6  # smaller gains do not keep the global search waiting
    local_patience: float = 9.0  # local trials per axis without a clear gain that double the global share
    bayesian_patience: float = 2.3  # misses per axis that halve the Bayesian search's share
    clear_improvement: float = 1e-3  # a global model that expects this much keeps its full share
    least_improvement: float = 1e-4  # a local model that expects less has seen a plain bowl

    # The design
    design_points: int = 8  # of the curve, before a global model is fitted
    opening_steps: float = 1.33  # per axis, before the Bayesian search, which would know no more than they
    option_period: int = 3  # one trial in so many: for an untried option, a lesser branch, a noisy minimum
    branch_ratio: float = 0.6  # a lesser branch's claim on those trials, against that of the next better one
    poor_steps: int = 6  # of the trust region, and at least one per axis, before a trial tests for noise
    noise_margin: float = 3.0  # differences within this many times the noise mean nothing

    # The curve's candidates
    first_intervals: int = 64  # so that even the first trials have candidates to choose from
    intervals_per_trial: float = 0.25  # at least, evenly along the curve, which makes the search dense
    image_axes: int = 2  # an evaluation fills up to 2^2 inverse images; more cost time and gain nothing
    optimism: float = 0.35  # the global search aims this far below the incumbent; at 0 it would stay there
    greed: float = 1.5  # how strongly low regions are preferred
    hole_period: int = 6  # one proposal in so many goes to the largest hole, so that no corner stays empty
    failed_merit: float = 10.0  # a failure counts as this bad, and no value as worse

    # Multistart and the evolution strategy
    trend_points: int = 3  # per axis: about three times what the trend needs, so that outliers can be told
    least_shortfall: float = 0.004  # below the trend; less is not worth a start
    lowest_bonus: float = 0.2  # for a sample below its 2N nearest neighbours, even if the trend expected it
    start_radius: float = 0.1  # of the distance to its neighbours, and an evolution's first deviation
    start_shrinkage: float = 0.07  # of its first radius, at which a start ends; only the best is polished
    least_progress: float = 0.02  # of its way down to the incumbent, that a start's step must promise
    rugged_misfit: float = 0.04  # of the trend; with less, there is no funnel to follow
    evolution_delay: int = 20  # generations' worth of evaluations, before which it would only cost

    # The trust region
    radius_init: float = 0.19  # wide enough to see the trend rather than the ripples
    radius_final: float = 1e-9  # about the root of the floats' precision, below which a minimum looks flat
    shrink: float = 0.67  # after a poor step; slowly, since a poor step also improves the model
    shrink_most: float = 0.55  # of the radius, however short the poor step was
    grow: float = 2.0  # of a step that the model predicted well, and of a jump to a better point
    least_cover: float = 0.02  # a direction with less of a sample in it gets a geometry step
    model_points: int = 4  # per axis; farther ones are too far for a quadratic
    spare_steps: bool = True  # whether idle workers get longer, shorter and geometry steps

    # The Bayesian search
    box_init: float = 0.3  # a local model's box covers over half of each axis at first
    box_final: float = 0.008  # finer work is the trust region's
    process_points: tuple[int, int, int] = (17, 7, 100)  # local: a base, more per axis, and at most
    global_points: int = 150  # a fit's time is cubic in them
    spacing: float = 0.03  # radii; nearer samples say little about the slope
    reach: float = 3.0  # radii; neither do farther ones, and a box is stretched no more along an idle axis
    pessimism: float = 0.5  # about unseen integers and options, or the search would try every corner
    candidates: int = 64  # in each of three rounds; NumPy takes little longer for these than for one
    option_changes: float = 0.7  # per candidate, so that about half keep the incumbent's options
    missed_detail: float = 0.1  # of the noise's variance, as the error of a recommendation's model


@dataclass(frozen=True)
class ParetoSettings(Settings):
    """For several objectives."""

    # In place of constants above
    least_share: float = 0.2  # gains are more frequent than with one objective, so they say more
    memory: float = 0.8  # and can be averaged for longer
    local_patience: float = 25.0  # a front has many places left to gain when a few trials have missed
    opening_steps: float = 1.0  # the Bayesian search is of use as soon as each axis has a step
    least_improvement: float = 1e-9  # gains shrink as a front fills, which is no sign of a plain bowl
    global_points: int = 100  # each objective has a model to fit
    box_init: float = 0.12  # of the rounds that refine the best candidate along the front

    # The front
    reference_margin: float = 0.3  # of the front's extent; without it, its ends would not grow
    least_front: int = 6  # points, and one per objective; a smaller front is filled up with the next best
    far_weight: float = 0.3  # of the hypervolume up to the worst values, beside that near the front
    tournament: int = 3  # random points of the front, of which the most isolated is worked on

    # The Bayesian search
    front_candidates: int = 96  # along the front, before those rounds
    front_reach: float = 0.4  # their largest deviation from a point of the front
    draws: int = 12  # from each candidate's predictions; they reach 1.7 standard deviations
    few_objectives: int = 3  # with more, some draw is nearly always lucky, so the deviations are narrowed
    end_weight: float = 0.5  # of one objective's expected improvement, which finds a broken front's next part
    end_margin: float = 0.05  # of the hypervolume's box; smaller improvements would only polish an end
    suspect_noise: float = 3e-3  # a model that finds this share of noise in exact values is fitted anew,
    refit_period: int = 8  # at one fit in so many,
    short_length: float = 0.15  # starting from these length scales

    # The trust region
    weight_draws: int = 5  # other weights that it tries for each step
    restart_patience: int = 2  # steps in a row that miss the front, before it moves to another point
    restart_neighbours: int = 6  # samples within its new radius


DEFAULT = Settings()
PARETO = ParetoSettings()
