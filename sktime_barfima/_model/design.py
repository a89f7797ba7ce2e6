"""How a series and its settings become the core's arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from .._core.arrays import Floats, Ints, Mask
from .._core.censoring import NO_CENSORING, Censoring
from .._core.estimation import Problem
from .._core.jumps import NO_JUMPS, Jumps
from .._core.links import LINKS
from .._core.prior import Prior
from .._core.sample import Readings, Sample
from .._core.seasons import phases, wave_values
from .._core.sharp import DECAYS, PRIORS, Phases
from .._core.solver import Effort
from .._core.spec import Spec
from .._inputs.calendar import Clock, season_label, season_phases
from .._inputs.observations import Observations
from .._inputs.regressors import Encoder
from .._inputs.settings import LOG_NU, Settings
from .._inputs.values import to_unit

LINEAR = "linear"

_WAVE_PRIOR = 1.0  # standard deviations of g(y)


@dataclass(frozen=True, eq=False)
class Design:
    """The settings, and what the data decided before anything was estimated."""

    settings: Settings
    encoder: Encoder
    censoring: Censoring = NO_CENSORING
    chosen: tuple[str, ...] = ()  # the fields of the censoring that were chosen from the data
    unseen: dict[float, Ints] = field(default_factory=dict)  # by period, phases never observed
    night: bool = False  # some phase is on a censored bound whenever it is observed
    idle: tuple[str, ...] = ()  # parameters held at 0, because the data say nothing of them
    widens_after_gaps: bool = True  # a reading after a gap is scored as a forecast across it
    spread: float = 1.0  # of g(y), which is the unit of the holidays' priors
    jumps: Jumps = NO_JUMPS  # in the likelihood
    # How far to widen a censored bound that has had no reading yet, should one come.
    reserve: tuple[float, float] = (0.0, 0.0)
    hides_all_waves: bool = False  # an unseen phase straightens those of other periods too

    @cached_property
    def of_precision(self) -> Mask:
        """Which of the encoded regressors move the precision, and not the mean."""
        wanted = self.settings.precision_columns
        if lacking := [column for column in wanted if column not in self.encoder.columns]:
            raise ValueError(
                f"precision_columns names {lacking}, but X has the columns "
                f"{list(self.encoder.columns)}. Pass X with those columns."
            )
        moves = [column in wanted for column in self.encoder.sources]
        return np.array(moves + [False] * len(self.holiday_priors), bool)

    @cached_property
    def spec(self) -> Spec:
        settings, n_precision = self.settings, int(self.of_precision.sum())
        return Spec(
            ar_lags=settings.ar_lags,
            ma_lags=settings.ma_lags,
            n_regressors=len(self.of_precision) - n_precision + len(settings.waves),
            link=settings.link,
            truncation=settings.truncation,
            difference_lags=settings.difference_lags,
            centred=settings.centred,
            n_precision_regressors=n_precision,
            censoring=self.censoring,
            widens_after_gaps=self.widens_after_gaps,
            n_sharp_seasons=len(settings.sharp_seasons),
            jumps=self.jumps,
            bridges_gaps=settings.bridge_gaps,
        )

    @cached_property
    def names(self) -> list[str]:
        settings, columns = self.settings, self.encoder.names
        regressors = [*compress(columns, ~self.of_precision), *(one.name for one in settings.waves)]
        names = [
            *("nu", "d", "alpha"),
            *(f"beta_{name}" for name in regressors),
            *sharp_names(settings),
            *(f"phi_{lag}" for lag in settings.ar_lags),
            *(f"theta_{lag}" for lag in settings.ma_lags),
            *(f"gamma_{name}" for name in compress(columns, self.of_precision)),
        ]
        if len(set(names)) < len(names):
            twice = sorted({name for name in names if names.count(name) > 1})
            raise ValueError(
                f"Several parameters would be named {twice}. Rename those columns of X."
            )
        return names

    @property
    def prior_names(self) -> list[str]:
        return [LOG_NU, *self.names[1:]]

    @cached_property
    def waves(self) -> slice:
        """The places of the waves among the parameters."""
        return slice(self.spec.beta.stop - len(self.settings.waves), self.spec.beta.stop)

    @cached_property
    def calendar(self) -> slice:
        """The places of the holidays and the waves, which follow those of X."""
        return slice(self.waves.start - len(self.holiday_priors), self.waves.stop)

    @cached_property
    def holiday_priors(self) -> dict[str, tuple[float, float]]:
        """A few days cannot settle these parameters, so they always have priors."""
        usual = self.encoder.holidays.priors if self.encoder.holidays else {}
        return {
            f"beta_{name}": (self.spread * mean, self.spread * sd)
            for name, (mean, sd) in usual.items()
        }

    @cached_property
    def fixed(self) -> Floats:
        values = dict.fromkeys(self.idle, 0.0) | self.settings.fixed
        return np.array([values.get(name, np.nan) for name in self.names])

    @cached_property
    def free(self) -> Mask:
        return np.isnan(self.fixed)

    @cached_property
    def prior(self) -> Prior:
        """What the holidays and the argument `priors` say of the free parameters."""
        given = self.holiday_priors | self.settings.priors
        means, sds = np.array([given.get(name, (0.0, np.inf)) for name in self.prior_names]).T
        return Prior(means, self.free / sds**2)

    @property
    def held_back(self) -> int:
        """The number of rows, from the first observation on, that the likelihood leaves out."""
        return max(self.settings.start_up, self.settings.hold_back or 0)

    @property
    def scale_name(self) -> str:
        """The link, unless the range is widened so far that it hardly bends between the bounds."""
        return LINEAR if min(self.censoring[:2]) >= 1 else self.settings.link

    def with_priors(self, priors: dict[str, tuple[float, float]]) -> "Design":
        return replace(self, settings=replace(self.settings, priors=self.settings.priors | priors))

    def named(self, params: Floats) -> dict[str, float]:
        return dict(zip(self.names, params.tolist(), strict=True))

    def margin(self, data: Observations) -> Floats:
        """Return how far inside each bound its readings are moved: 0 if it is censored."""
        sides = zip(self.censoring[:2], self.reserve, data.margin.tolist(), strict=True)
        return np.array([0.0 if widening or reserve else own for widening, reserve, own in sides])

    def readings(self, data: Observations, values: Floats) -> Readings:
        y, rest = to_unit(values, data.bounds, self.margin(data) + self.reserve)
        return Readings.of(y, rest, LINKS[self.settings.link], self.censoring)

    def clock(self, data: Observations) -> Clock:
        return partial(data.clock, local=self.settings.local_clock)

    def regressors(self, encoded: Floats, start: int, clock: Clock) -> tuple[Floats, Floats]:
        """Return those of the mean and of the precision, for rows from this position on."""
        X, Z = encoded[~self.of_precision], encoded[self.of_precision]
        if self.settings.waves:
            X = np.concatenate([X, self._wave_rows(start, start + encoded.shape[1], clock)])
        return X, Z

    def sample(self, data: Observations, start: int, stop: int, whole: bool = False) -> Sample:
        """Return the rows for the likelihood or, if whole, with the readings set aside too."""
        rows = data.rows(start, stop)
        readings = self.readings(data, rows.readings if whole else rows.values)
        regressors = self.regressors(rows.X, start, self.clock(data))
        sample = Sample(readings, *regressors, self.cycles(data, start, stop))
        if whole or not data.shocks:
            return sample
        positions = np.arange(start, stop) - data.origin
        # Counted back from today's level, which is the one that alpha then describes.
        offsets = -sum(size * (positions < at) for at, size in self.steps(data).items())
        return replace(sample, shocks=data.shocked(start, stop), offsets=offsets)

    def steps(self, data: Observations) -> dict[int, float]:
        """Return the level shifts that the estimates allow for, on this link scale."""
        if not (shifts := {at: ends for at, ends in data.shocks.items() if ends}):
            return {}
        linked = self.readings(data, np.ravel([*shifts.values()])).linked
        return dict(zip(shifts, (linked[1::2] - linked[::2]).tolist(), strict=True))

    def cycles(self, data: Observations, start: int, stop: int) -> tuple[Phases, ...]:
        return tuple(
            season_phases(season, data.timeline, np.arange(start, stop), self.clock(data))
            for season in self.settings.sharp_seasons
        )

    def problem(self, sample: Sample, effort: Effort | None = None) -> Problem:
        """Return the estimation problem on a sample from the first observation to the last."""
        settings = self.settings
        # A steady cycle has a last AR term of -1, and half its estimates would make it grow.
        is_cut_off = any(f"phi_{lag}" in settings.priors for lag in settings.ar_lags[1:][-1:])
        return Problem(
            self.spec,
            sample,
            self.fixed,
            self.prior.with_ridge(self._ridge(sample)),
            hold_back=settings.hold_back or 0,
            half_life=settings.half_life,
            effort=effort or Effort(settings.max_iter),
            largest_last_phi=0.9999 if is_cut_off else np.inf,
        )

    def _wave_rows(self, start: int, stop: int, clock: Clock) -> Floats:
        """Nothing holds a period's waves at phases with no reading, so there they run straight."""
        waves, reach = self.settings.waves, int(max(self.unseen, default=-1)) + 1
        times = clock(np.arange(start - reach, stop + reach))
        values, rows = wave_values(waves, times), np.arange(len(times))
        hidden = {one: np.isin(phases(times, one), lost) for one, lost in self.unseen.items()}
        if hidden and self.hides_all_waves:
            hidden = dict.fromkeys(self.settings.periods, np.array([*hidden.values()]).max(axis=0))
        for wave, own in zip(waves, values, strict=True):
            if wave.period in hidden and (known := rows[~hidden[wave.period]]).size:
                own[:] = np.interp(rows, known, own[known])
        return values[:, reach : reach + stop - start]

    def _ridge(self, sample: Sample) -> Floats:
        ridge = np.zeros(self.spec.size)
        if self.settings.ridge:
            ridge[self.spec.dynamics] = self.settings.ridge
        if self.night:
            # The likelihood would push the waves there to infinity. A vague prior holds them.
            vague = 1 / (_WAVE_PRIOR**2 * np.nanvar(sample.readings.linked) + 1e-12)
            ridge[self.waves] = vague * (self.prior.precisions[self.waves] == 0)
        return ridge


def sharp_names(settings: Settings) -> list[str]:
    return [
        f"sharp_{season_label(one)}_{kind}" for one in settings.sharp_seasons for kind in DECAYS
    ]


def sharp_priors(settings: Settings, sizes: Iterable[float]) -> dict[str, tuple[float, float]]:
    """Return the priors of the sharp seasons' coefficients, each so many times as wide as usual."""
    priors = [(mean, sd * size) for size in sizes for mean, sd in PRIORS.values()]
    return dict(zip(sharp_names(settings), priors, strict=True))
