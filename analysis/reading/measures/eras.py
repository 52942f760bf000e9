"""Years that are counted from another start, in calendars with the Gregorian months and days.

Babel has only the Gregorian calendar's data, so these few are listed here.
"""

import re
from typing import NamedTuple

from analysis.reading.measures.locales import territory_of


class Era(NamedTuple):
    """Years from ``least_year`` on, as written, are Gregorian once ``years_added`` are added."""

    least_year: int = 0
    years_added: int = 0


COMMON_ERA = Era()
MINGUO = Era(least_year=1, years_added=1911)
_BUDDHIST = Era(least_year=2400, years_added=-543)  # an earlier year beside those is Gregorian
_REIWA, _HEISEI = Era(least_year=1, years_added=2018), Era(least_year=1, years_added=1988)
NAMED_ERAS = {"令和": _REIWA, "平成": _HEISEI, "民國": MINGUO, "พ.ศ.": _BUDDHIST}
ERA_NAME = re.compile("|".join(map(re.escape, NAMED_ERAS)))
_ERAS_BY_TERRITORY = {"TH": _BUDDHIST, "TW": MINGUO}
# For a notice: the locale that reads a cell whose year can be of only one era.
_LOCALES_BY_YEAR = {r"(?<!\d)25\d\d(?!\d)": "th", r"^1[01]\d[/.年-]\d\d?[/.月-]\d": "zh_TW"}


def era_of(locale: str) -> Era:
    """Give the era that a locale's dates may be in without naming it."""
    return _ERAS_BY_TERRITORY.get(territory_of(locale), COMMON_ERA) if locale else COMMON_ERA


def locale_for_year_of(cell: str) -> str:
    """Name the locale whose era suits a date's year, or else give "".

    >>> [locale_for_year_of(cell) for cell in ("04/03/2567", "113/03/04", "04/03/2024")]
    ['th', 'zh_TW', '']
    """
    return next((name for year, name in _LOCALES_BY_YEAR.items() if re.search(year, cell)), "")
