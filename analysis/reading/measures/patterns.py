"""Read times by a ``strptime`` pattern."""

import re
import time

import numpy as np

from analysis.reading.locale_names import named_locale
from analysis.reading.measures.calendars import STAND_IN_YEAR, WallTimes
from analysis.reading.measures.locales import vocabulary
from analysis.reading.measures.shapes import plain
from analysis.reading.measures.zones import UNSTATED, Zones
from furl.graph.cells import Cells
from furl.graph.rows import NO_TIME

_COMPACT_DATES = "%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y", "%Y%m", "%Y%j", "1%y%m%d"
_COMPACT_TIMES = "%y%m%d%H%M%S", "%m%d%H%M%S"
_LIKELY_YEARS = range(1900, 2100)
_FINAL_ZONE = re.compile(r" ?%Z$")
_FINAL_NAME = re.compile(r"(?<![A-Za-z_/-])[_/-]*+([A-Za-z][A-Za-z_/-]*+)$")


def lacks_year(pattern: str) -> bool:
    """Tell whether a pattern has no directive for the year."""
    return re.search("%[YyGcx]", pattern) is None


def has_hour(pattern: str) -> bool:
    """Tell whether a pattern has a directive for the hour."""
    return re.search("%[HIcX]", pattern) is not None


def compact_date_patterns(cells: list[str]) -> list[str]:
    """List the patterns by which all of some plain numbers are dates, as 240314 is by %y%m%d."""

    def fits(pattern: str) -> bool:
        width = len(time.strftime(pattern))
        try:
            return all(
                len(cell) == width and time.strptime(cell, pattern).tm_year in _LIKELY_YEARS
                for cell in cells
            )
        except ValueError:
            return False

    return list(filter(fits, _COMPACT_DATES + _COMPACT_TIMES)) if cells else []


def read_by_pattern(cells: Cells, pattern: str, locale: str, zones: Zones) -> WallTimes:
    """Read cells with pandas, which knows only English words, and no abbreviations of zones."""
    import pandas as pd

    texts = cells.strings()
    codes = np.full(len(texts), 0 if re.search("%[zZ]", pattern) else UNSTATED, np.int32)
    if _FINAL_ZONE.search(pattern) and "%z" not in pattern:
        pattern = _FINAL_ZONE.sub("", pattern)
        names = [name[1] if (name := _FINAL_NAME.search(text)) else "" for text in texts]
        texts = [text.removesuffix(name).rstrip() for text, name in zip(texts, names, strict=True)]
        codes[:] = [zones.code(name) for name in names]
    if locale and re.search("%[bBp]", pattern):
        texts = [_in_english(text, locale) for text in texts]
        pattern = re.sub(r"%[bB]\.?", "%B", plain(pattern))
    if lacks_year(pattern):
        texts, pattern = [f"{STAND_IN_YEAR} {text}" for text in texts], f"%Y {pattern}"
    parsed = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True)
    # pandas reads the words "now" and "today" whatever the pattern. Its NaT is our NO_TIME.
    times = np.where(np.isin(texts, ("now", "today")), NO_TIME, parsed.as_unit("us").asi8)
    return WallTimes(times[None], codes)


def _in_english(text: str, locale: str) -> str:
    """Translate a time's month, and its AM or PM."""
    known = vocabulary(locale)

    def translated(word: re.Match[str]) -> str:
        sense = known.sense_of(word)
        if sense.month:
            return str(named_locale("en").months["format"]["wide"][sense.month]) + "\0"
        if sense.hours_added is not None:
            return ("PM" if sense.hours_added else "AM") + "\0"
        return word[0]

    return re.sub(r"\0\.?", "", known.pattern.sub(translated, plain(text)))  # and a word's dot
