"""The numbers that the automatic choice was tuned by. A prior is (mean, sd).

Those of an option that the plain forecaster shares, such as a sharp season, are with that option.
"""

from typing import Any

from .candidate import Candidate

# A drift is in usual steps of the series.
CANDIDATES = (
    Candidate(phi=(0.8, 0.25)),
    Candidate(phi=(0.7, 0.3), theta=(0.0, 0.35), d=(0.3, 0.15)),
    Candidate(differences=1, theta=(-0.1, 0.35)),
    Candidate(differences=1, theta=(-0.35, 0.35), drift=(0.0, 0.3)),
    Candidate(differences=1, theta=(-0.8, 0.1), drift=(0.0, 0.6)),  # a noisy straight line
    Candidate(centred=False),  # no memory, and the only law that can pile up beside a bound
)
PULL_SD = 0.5  # usual steps: how hard a level pulls the first reading
REGRESSOR_SD = 2.5  # spreads of the series, for one standard deviation of a regressor

DOUBT = 2.0  # the log odds against the linear scale, and against a season that nobody named
LINEAR_WIDENING = 3.0  # ranges, on each side: over its middle seventh the logit is straight
LOGIT_WIDENING = 0.2  # mean distances from a bound that has readings
DEPTH = 3.0  # usual steps beyond its bound, at which such a reading enters the recursion
# Where nearly all readings are on the bounds, the data can settle none of these.
SWITCH: dict[str, Any] = {
    "censor_widening": (1e4, 1e4),
    "censor_depth": 0.4,
    "fixed": {"nu": 400.0},
}

USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, 52.0)  # tried where the times are whole numbers
LONGEST_PERIOD = 2100  # steps: a week of five-minute readings

# The half-life is this share of the series, but at least so many readings and seasons.
HALF_LIFE_SHARE, HALF_LIFE_READINGS, HALF_LIFE_SEASONS = 0.25, 40, 4
MOVING_PRECISION_READINGS = 30

# Evidence measures forecasts one step ahead, by models that are all somewhat wrong. Taken at face
# value it would give one of them all the weight, so its logarithm is divided by this.
TEMPERATURE = 2.5
TOLERANCE = 0.01  # in log-likelihood: too little to move a weight
LEAST_WEIGHT = 0.03
