"""The words in times: names of months, and labels of weeks and quarters."""

import re
import unicodedata
from contextlib import suppress
from functools import cache
from types import ModuleType

from .._extras import require

ENGLISH = "january february march april may june july august september october november december"
LABELS = {
    "w": "w wk week cw kw woche kalenderwoche s sem semaine semana sett settimana v vecka u uge "
    "uke vko viikko tydzien",
    "q": "q qtr quarter quartal t trim trimestre k kwartaal kvartal",
}
# Croatian is left out: its "listopad" is a month earlier than the Polish and Czech one.
_LOCALES = "bg ca cs da de de_AT el es es_PE et fi fr hu it lt lv nb nl pl pt ro ru sk sl sv tr uk"
_KNOWN = {word: label for label, words in LABELS.items() for word in words.split()} | {
    name[:length]: f"#{number}"
    for number, name in enumerate(ENGLISH.split(), 1)
    for length in (3, 4, 9)
}
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er|e|eme)\b|\b(of|at|del?|iso)\b"
)

FIELDS = {
    "year": "year yr y yy yyyy jahr annee an ano anno jaar ar rok vuosi",
    "quarter": "quarter qtr q quartal trimestre trim kwartaal kvartal",
    "month": "month mon mo m mm monat mois mes mese maand manad maned miesiac kuukausi",
    "week": LABELS["w"].replace(" s sem ", " ") + " isoweek",
    "day": "day d dd weekday tag jour dia giorno dag dzien",
    "hour": "hour hr h hh he hhmm stunde heure hora ora uur timme time godzina uhrzeit zeit",
    "minute": "minute min minuto minuut",
    "second": "second sec sekunde seconde segundo",
}
_ROLES = {name: role for role, names in FIELDS.items() for name in names.split()}


def plain(text: str) -> str:
    """Drop case and accents, which exports often lose."""
    letters = unicodedata.normalize("NFKD", text.upper())
    return re.sub("[\u0300-\u036f]", "", letters).lower()


def standard(text: str) -> str:
    """Spell a day or period one way: "KW 5/2024" is "w 5 2024", and "Mär-24" is "#3 24"."""
    text = _FILLER.sub("", plain(text)).strip()
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text):
        return " ".join(filter(None, compact.groups()))
    text = re.sub(r"^(\d{4}w\d\d)(\d)$", r"\1 \2", text)  # with its weekday
    text = re.sub(r"^(\d\d)-?w(\d\d)$", r"w \2 \1", text)  # only here a short year comes first
    return " ".join(map(_meaning, re.findall(r"\d+|[^\W\d_]+|[^-/.,'_ ]", text)))


def in_english(text: str) -> str:
    """Replace each name of a month by its short English one."""

    def translated(word: re.Match[str]) -> str:
        meaning = _meaning(plain(word[1]))
        return ENGLISH.split()[int(meaning[1:]) - 1][:3] if meaning[0] == "#" else word[0]

    return re.sub(r"([^\W\d_]{3,})\.?", translated, text)


def language_remedy(text: str) -> str:
    """Name the extra, if it is missing and may help to read the text."""
    try:
        if re.search(r"[^\W\d_]{3}", standard(text)):
            require("babel", "languages")
    except ImportError as error:
        return f" Does it name a month in another language than English? {error}"
    return ""


def _meaning(word: str) -> str:
    if word not in _KNOWN and len(word) > 2 and word.isalpha():
        with suppress(ImportError):  # the word may be a mere slip, so the refusal names the extra
            return _foreign_months(require("babel", "languages")).get(word, word)
    return _KNOWN.get(word, word)


@cache
def _foreign_months(babel: ModuleType) -> dict[str, str]:
    names = {
        (plain(re.findall(r"\w+", name)[-1]), f"#{number}")
        for locale in _LOCALES.split()
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for number, name in babel.Locale.parse(locale).months[context][width].items()
    } | {("mrz", "#3"), ("maerz", "#3")}
    starts: dict[str, set[str]] = {}
    for name, month in names:
        for length in (3, 4):
            starts.setdefault(name[:length], set()).add(month)
    return {start: min(found) for start, found in starts.items() if len(found) == 1} | dict(names)


def fields_named(name: object) -> list[str]:
    """Return the fields that a column's name mentions, such as ["year", "week"] for YearWeek."""
    words = re.findall(r"[a-z]+", plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name))))
    return [_ROLES[word] for word in words if word in _ROLES]
