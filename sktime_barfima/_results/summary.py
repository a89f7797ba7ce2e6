"""A summary table, as text and as HTML."""

import textwrap
from collections.abc import Sequence
from html import escape
from itertools import zip_longest

from .._inputs.calendar import season_label
from .._inputs.values import describe_bounds
from .._model.blend import Blend
from .._public import Public

_HEADER = ["", "coef", "std err", "z", "P>|z|"]
_WIDTH = 78


class Summary(metaclass=Public):
    """The table of a fit. It prints as text, and shows as HTML in a notebook.

    Get one from the ``summary`` method of a forecaster or a result.

    Parameters
    ----------
    title : str
        The model's structure.
    facts : list of (str, str)
        The names and values above the table.
    rows : list of list of str
        One row of cells a parameter.
    alpha : float
        The intervals have the level 1 - alpha.
    notes : list of str
        The sentences under the table.

    See Also
    --------
    BetaARFIMAResult.table : The same coefficients as numbers.

    References
    ----------
    .. [1] Pumi, Valk, Bisognin, Bayer and Prass (2019), doi:10.1016/j.jspi.2018.10.001.

    Examples
    --------
    >>> from sktime_barfima import BetaARFIMAForecaster, simulate
    >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
    >>> summary = BetaARFIMAForecaster().fit(y).summary()
    >>> print(str(summary).splitlines()[0].strip())
    Beta ARFIMA(0, d, 0)
    """

    def __init__(
        self,
        title: str,
        facts: Sequence[tuple[str, str]],
        rows: Sequence[Sequence[str]],
        alpha: float,
        notes: Sequence[str],
    ) -> None:
        self._title, self._notes = title, list(notes)
        half = (len(facts) + 1) // 2
        pairs = zip_longest(facts[:half], facts[half:], fillvalue=("", ""))
        self._facts = [(*left, *right) for left, right in pairs]
        self._table = [[*_HEADER, f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], *map(list, rows)]

    def as_text(self) -> str:
        """Write the table as plain text.

        Returns
        -------
        str

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> summary = BetaARFIMAForecaster().fit(y).summary()
        >>> summary.as_text() == str(summary)
        True
        """
        widths = [max(map(len, column)) + 2 for column in zip(*self._table, strict=True)]
        half = max(len(row[k]) + len(row[k + 1]) + 2 for row in self._facts for k in (0, 2))
        width = max(_WIDTH, sum(widths), 2 * half + 4)
        spare, half = (width - sum(widths)) // 6, (width - 4) // 2
        widths = [width - sum(widths[1:]) - 6 * spare, *(size + spare for size in widths[1:])]
        facts = [
            f"{a}{b:>{half - len(a)}}    {c}{d:>{width - half - 4 - len(c)}}".rstrip()
            for a, b, c, d in self._facts
        ]
        table = [
            (row[0].ljust(widths[0]) + "".join(map(str.rjust, row[1:], widths[1:]))).rstrip()
            for row in self._table
        ]
        notes = [textwrap.fill(note, width, subsequent_indent="  ") for note in self._notes]
        rule, title = "=" * width, self._title.center(width).rstrip()
        return "\n".join(
            [title, rule, *facts, rule, table[0], "-" * width, *table[1:], rule, *notes]
        )

    def as_html(self) -> str:
        """Write the table as HTML, with every name escaped.

        Returns
        -------
        str

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> summary = BetaARFIMAForecaster().fit(y).summary()
        >>> "<table" in summary.as_html()
        True
        """

        def line(cells: Sequence[str], tags: Sequence[str]) -> str:
            pairs = zip(cells, tags, strict=True)
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell, tag in pairs)}</tr>"

        facts = [line(row, ["th", "td"] * 2) for row in self._facts]
        table = [line(row, ["th"] + ["td"] * 6) for row in self._table[1:]]
        return "\n".join(
            [
                *(f"<table><caption>{escape(self._title)}</caption>", *facts, "</table>"),
                *("<table>", line(self._table[0], ["th"] * 7), *table, "</table>"),
                *(f"<p>{escape(note)}</p>" for note in self._notes),
            ]
        )

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def number(value: float) -> str:
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:.3e}"


def describe_settings(blend: Blend) -> dict[str, str]:
    """Return what was given or chosen before the parameters were estimated."""
    model, settings, data = blend.leader, blend.leader.settings, blend.data
    facts = {
        "Dep. variable:": "y" if data.name is None else str(data.name),
        "Bounds:": describe_bounds(settings.bounds),
        "Link:": settings.link + ", centred" * settings.centred,
        "Truncation:": str(settings.truncation),
    }
    found = blend.choice is not None and blend.choice.found_season
    if settings.periods or found:
        periods = ", ".join(f"{period:g}" for period in settings.periods) or "none"
        facts[f"Season{' (found)' * found}:"] = periods + ", local clock" * settings.local_clock
    if settings.sharp_seasons:
        facts["Sharp seasons:"] = ", ".join(map(season_label, settings.sharp_seasons))
    if (censoring := model.design.censoring).active:
        facts["Readings on the bounds:"] = "{}, {}".format(*data.n_at_bounds)
        facts["Censor widening:"] = f"({censoring.lower:.3g}, {censoring.upper:.3g})"
        facts["Censor depth:"] = f"{censoring.depth:.3g}"
    if settings.half_life is not None:
        facts["Half-life:"] = f"{settings.half_life:g}"
    if model.moving:
        facts["Moving precision:"] = "({:g}, {:g})".format(*model.moving)
    return facts
