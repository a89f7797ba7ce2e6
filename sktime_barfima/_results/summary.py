"""A summary table, as text and as HTML."""

import textwrap
from collections.abc import Sequence
from html import escape
from itertools import zip_longest

_HEADER = ["", "coef", "std err", "z", "P>|z|"]
_WIDTH = 78


class Summary:
    """Prints as text, and shows as HTML in a notebook."""

    __module__ = "sktime_barfima"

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
        """Return the table as plain text."""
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
        """Return the table as HTML, with every name escaped."""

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
