"""The quick evidence for a season, against the same regression with dense covariances."""

from itertools import product

import numpy as np
import pytest
from helpers import wander
from scipy import linalg, signal, special

from sktime_barfima._core import season_evidence
from sktime_barfima._core.season_evidence import SeasonRegression


def log_evidence(y, noise, effects):
    """The effects have standard normal coefficients. Level, trend and noise have flat priors."""
    t = np.arange(len(y))
    free = linalg.null_space(signal.lfilter(*noise, [np.ones(len(y)), t]))
    left, loadings = signal.lfilter(*noise, y) @ free, signal.lfilter(*noise, effects) @ free
    covariance = np.eye(len(left)) + loadings.T @ loadings
    square = left @ linalg.solve(covariance, left)
    return -(np.linalg.slogdet(covariance)[1] + len(left) * np.log(square)) / 2


@pytest.mark.parametrize(("rise", "swing"), [(0, 0), (0, 1), (15, 0), (15, 1)])
def test_the_odds_of_a_wave_average_over_noises_curves_and_sizes(rise, swing):
    t = np.arange(30)
    waves = np.array([np.sin(np.pi * t / 6), np.cos(np.pi * t / 6)])
    y = swing * waves[0] - rise * np.exp(-t / 4) + wander(30, 0.3, 0.5)
    decays = np.exp(-season_evidence._DECAY_RATES * t / 30)
    decays /= (1 - decays.mean(axis=1))[:, None]
    noises = season_evidence._NOISES
    courses = [(one, 0 * decays) for one in noises] + [(one, 30 * decays) for one in noises[:3]]
    without = [log_evidence(y, *one) for one in courses]
    with_waves = [
        log_evidence(y, noise, np.vstack([curve, size * waves]))
        for (noise, curve), size in product(courses, season_evidence._SIZES)
    ]
    odds = special.logsumexp(with_waves, b=len(without) / len(with_waves))
    found = SeasonRegression(np.zeros((0, 30))).waves(y, waves, np.ones(2, int))
    assert found.log_odds == pytest.approx(odds - special.logsumexp(without), abs=1e-4)
    assert (found.log_odds > 0) == bool(swing)
