"""The default method's constants, each with its reason.

Lengths are in sides of the unit cube, and values in spreads: how far a typical point lies above the record.
Those without a closer reason were tuned together on the benchmarks' tuning problems, where results change
little within a factor of two. The parts read them at each use, so that a benchmark can vary them.
"""

# Sharing the evaluations
CURVE_SHARE = 0.08  # beside the local parts' 1, so that the global search never rests
LEAD_SHARE = 0.3  # of the global search; exploring must go on while leads are followed
SURVEY_FAVOUR = (0.3, 0.65)  # of the local parts, by recent gains; each keeps enough to win its share back
GAIN_MEMORY = 0.65  # per evaluation, since which model suits changes within a few steps
GAIN_POWER = 0.7  # so that one large gain does not outweigh many steady ones
CLEAR_GAIN = 1e-6  # smaller gains do not keep the global search waiting
LOCAL_PATIENCE = 9.0  # local trials per axis without a clear gain, after which the global share doubles
MOST_GLOBAL = 2.0  # beside the local parts' 1, so that a slow descent still ends
SURVEY_PATIENCE = 2.3  # misses per axis that halve the survey's share
SURVEY_ALONE = 2.5  # its share grows by this when the descent has ended
LEAST_HOPE = 1e-4  # a survey that expects less has seen a plain bowl...
HOPELESS_SHARE = 0.3  # ...and keeps this much of its share, in case it is wrong
OPENING_PROBES = 1.3  # per axis, before the survey starts: with fewer points it knows no more than they show
OPTION_EVERY = 3  # trials, while a choice has an untried option

# The curve's candidates
FIRST_INTERVALS = 64  # so that even the first trials have candidates to choose from
INTERVALS_PER_TRIAL = 0.25  # at least, evenly along the curve, which makes the search dense in the limit
IMAGE_AXES = 2  # an evaluation fills up to 2^2 inverse images; more cost time and gain nothing
OPTIMISM = 0.4  # the search aims this far below the record; at 0 it would never leave it
GREED = 1.5  # how strongly low regions are preferred
HOLE_EVERY = 6  # proposals, one goes to the largest hole whatever the values, so no corner stays empty
FAILED_HEIGHT = 10.0  # a failure counts as this bad, and no value as worse

# Multistart
TREND_POINTS = 3  # per axis: about three times what the trend needs, so that outliers can be told
LEAST_SURPRISE = 0.004  # less is not worth a descent
LOWEST_BONUS = 0.2  # for a sample below its 2N nearest neighbours, even if the trend expected it
LEAD_OPTIMISM = 0.3  # keeps the record's own surroundings from taking every descent
LEAD_RADIUS = 0.12  # of the distance to its neighbours: on the rim of a basin, wider probes fall outside
LEAD_MEETS = 1.5  # radii; a better point this near means that the basin is known
LEAD_LEAST_RADIUS = 0.07  # of its first; only the record is worth polishing
LEAD_LEAST_PROMISE = 0.02  # of its way down to the record, in one step

# The descent
FIRST_RADIUS = 0.19  # wide enough to see the trend rather than the ripples
LEAST_RADIUS = 1e-9  # about the root of the floats' precision, below which a minimum looks flat
RADIUS_AFTER_JUMP = 1.5  # of the way to another part's new record, where the ground is unknown
SHRINK = 0.65  # of a poor step; slowly, since a poor step also improves the model
SHRINK_MOST = 0.55  # of the radius, however short the poor step was
SHRINK_INFEASIBLE = 0.8  # a step that went down but over a constraint was nearly right
SHRINK_GOOD = 0.7  # the radius follows short good steps down
GROW = 2.0  # of a step that the model predicted well
LEAST_COVER = 0.02  # a direction with less of a sample in it gets a probe; probes seldom gain, so it is low
COVER_RANGE = (0.03, 3.0)  # radii; nearer and farther samples say little about the slope
CAUTION_MEMORY = 0.5  # per step, of how far the constraints' models were off
NOISE_SHRINKAGE = 6.0  # when the radius has shrunk by this...
NOISE_SMOOTHING = 3.0  # ...and the ground is not this much smoother, one trial tests for noise
NOISE_MARGIN = 3.0  # differences within this many times the noise mean nothing

# The quadratic model.
MODEL_POINTS = 4  # per axis; farther ones are too far for a quadratic

# The survey and its Gaussian process
SURVEY_RADIUS = 0.3  # over half of the box on each axis
SURVEY_LEAST_RADIUS = 0.008  # finer work is the descent's
SURVEY_GROW = 1.5  # after a gain at the edge
SURVEY_SHRINK = 0.7  # over root N misses, since a miss says less among more axes
SURVEY_POINTS = (17, 7, 100)  # a base, more per axis, and at most: a fit's time is cubic in them
SURVEY_SPACING = 0.03  # radii between them
MOST_STRETCH = 3.0  # of the survey's box along an axis that seems not to matter
CANDIDATES = 64  # in each of three rounds; NumPy takes little longer for these than for one
OPTION_CHANGES = 0.7  # per candidate, so that about half keep the record's options
