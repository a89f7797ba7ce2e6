"""The ways to read a series: which readings count, and which seasons those show."""

from collections.abc import Iterable
from dataclasses import replace

from .._core.lockstep import Steps
from .._inputs.calendar import recurrence_lags
from .._model.filtering import Lead
from .._model.fitting.screen import screen_series
from .._model.fitting.simple import FEW, before_a_change, count_inside, is_switch
from .._model.fitting.young import events, for_young_pilots, recurs, young_leads
from .contest import Contest, Survey
from .pooling.pool import Pool
from .season import find_seasons


def own_survey(contest: Contest, whole: Lead) -> Steps[Survey]:
    """Screen a series without its panel."""
    if contest.settings.screen_outliers:
        if (lead := before_a_change(whole)) is not whole and not is_switch(whole.data):
            return Survey(lead, contest.seasons(lead.accepted))
        lead, seasons = yield from screen_series(whole, contest.seasons)
        # A series that rests on a bound is nothing without its rare readings off it.
        if count_inside(lead.accepted) >= min(FEW, count_inside(whole.data)):
            return Survey(lead, seasons)
    return Survey(whole, contest.seasons(whole.data))


def young_surveys(contest: Contest, whole: Lead, pool: Pool) -> Steps[list[Survey]]:
    """The panel's model finds the surprises. Those that recur are a season of the series' own."""
    pilots = []
    for part in for_young_pilots(whole, pool.unusual(whole.data)):
        if contest.settings.screen_outliers and not contest.has_nothing_to_fit(part.accepted):
            hearing = yield from contest.hear(Survey(part, find_seasons(part.accepted, ())))
            if pilot := (yield from replace(contest, n_models=1).blend(hearing)):
                pilots.append(pilot.leader)
    if any(found := [events(one) for one in pilots]):
        seasons = contest.seasons(whole.data)
        lags = recurrence_lags(seasons.periods, whole.data.timeline)
        if any(recurs(*one, lags) for one in zip(pilots, found, strict=True)):
            # Waves suffice for so short a season, and a sharp one's first cycle is biased.
            return [Survey(whole, seasons._replace(sharp=seasons.seen_twice(whole.data).sharp))]
    return outlined(contest, young_leads(whole, found))


def outlined(contest: Contest, leads: Iterable[Lead]) -> list[Survey]:
    """Survey leads in which surprises count. No season may replay one."""
    return [
        Survey(lead, contest.seasons(lead.accepted).in_outline(lead.accepted))
        for lead in leads
        if not contest.has_nothing_to_fit(lead.accepted)
    ]
