"""The numbers that the automatic choice was tuned by. A prior is (mean, sd).

Those of an option that the plain forecaster shares, such as a sharp season, are with that option.
"""

from typing import Any

from .candidate import Candidate

WIDEST = Candidate("ARFIMA(1,d,1)", phi=((0.7, 0.3),), theta=((0.0, 0.35),), d=(0.3, 0.15))
# A drift is in usual steps of the series.
CANDIDATES = (
    Candidate("AR(1)", phi=((0.8, 0.25),)),
    WIDEST,
    Candidate("ARIMA(0,1,1)", differences=1, theta=((-0.1, 0.35),)),
    Candidate("ARIMA(0,1,1) with drift", differences=1, theta=((-0.35, 0.35),), drift=(0.0, 0.3)),
    Candidate("noisy line", differences=1, theta=((-0.8, 0.1),), drift=(0.0, 0.6)),
    Candidate("no memory", centred=False),  # the only law that can pile up beside a bound
)
# A trend that fades slowly. One series alone mistakes too much for it.
POOLED_CANDIDATES = (
    *CANDIDATES,
    Candidate("ARFIMA(0,1+d,1)", differences=1, theta=((-0.2, 0.35),), d=(0.1, 0.25)),
)
# Its terms nearly cancel, which leaves the first reading's way to the level, under noise. In a
# young series any rise would pass for that.
SETTLING = Candidate("settling curve", phi=((0.9, 0.1),), theta=((-0.85, 0.0),), starts_afar=True)
# These have momentum, and need a second start-up row. The first is the widest. It and the next
# foretell the next step of many series that then turn, so they must win by a long way. The last
# is kept to a slope that moves slowly under noise, as in Holt's method.
SECOND_ORDER = (
    Candidate("ARMA(2,2)", phi=((1.3, 0.5), (-0.5, 0.4)), theta=((0.0, 0.5), (0.0, 0.3)), doubt=20),
    Candidate("damped trend", differences=1, phi=((0.99, 0.0),), theta=((-0.3, 0.5),), doubt=20),
    Candidate(
        "bending line", differences=1, phi=((0.97, 0.0),), theta=((-1.5, 0.1), (0.56, 0.1)), doubt=2
    ),
)
PULL, PULL_FROM_AFAR = 0.5, 1.5  # usual steps: the sd of how hard a level pulls the first reading
REGRESSOR_SD = 2.5  # spreads of the series, for one standard deviation of a regressor
PRECISION_SD = 2.0  # in log nu, over the range of a regressor of the precision
EXACT = 1e-9  # of the series' variance: a candidate with less noise fits exactly

DOUBT = 2.0  # the log odds against the linear scale, and against a season that nobody named
LINEAR_WIDENING = 3.0  # ranges, on each side: over its middle seventh the logit is straight
LOGIT_WIDENING = 0.2  # mean distances from a bound that has readings
# Usual steps beyond its bound, at which such a reading enters the recursion. Demand can lie far
# beyond a full house, and is slow to come back. What spills from a reservoir is gone, so on the
# linear scale the likelihood chooses, once a series is no longer young.
LOGIT_DEPTH = 3.0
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

SAMPLE_SIZE = 64  # series that a panel learns from
FEWEST_TO_TEACH, READINGS_A_PARAMETER = 8, 2  # readings, for a series to be one of them
SEASON_SHARE = 0.25  # of those that could show a season, for it to be the panel's
HARMONICS_RANK = 0.9  # the panel has the harmonics of all but the richest few
TYPICAL_LIMITS = {"d": 0.45, "phi_1": 0.99, "theta_1": 0.95}  # on the size of a learned mean
TRUST = 0.6  # the power on the candidates' probabilities: series that move together say less
YOUNG = 20  # readings; with fewer, a series leans on its panel and not on a pilot
GROWN = 40  # readings, by which its own pilot can tell a few early typos from noise
