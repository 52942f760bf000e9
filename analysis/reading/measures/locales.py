"""What a locale writes in times and amounts, from the Unicode CLDR as Babel has it.

Babel is imported only once a cell has a word in it, or a locale is named.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from analysis.reading.locale_names import named_locale
from analysis.reading.measures.shapes import plain

if TYPE_CHECKING:
    from babel import Locale

# These are understood whatever the locale: English, and scripts whose words no other language has.
_ALWAYS_KNOWN = ("en", "ja", "ko", "zh", "zh_Hant")
# What people and programs put between the parts of a time, beside the words of CLDR's patterns.
_FILLERS = [*"t at of on st nd rd th tues thur thurs h hrs uhr".split(), "a las", "a la"]
_HOURS_ADDED = {"am": 0, "pm": 12}
_NOON_SECONDS = 12 * 3600
# Dots and spaces may be left out of a word such as "p. m.".
_OPTIONAL_MARKS = re.compile(r"[. ]+")
# A word of an alphabet must stand apart from other letters. One of Chinese, say, need not.
_LETTER = "[A-Za-z\u00c0-\u052f]"


class Sense(NamedTuple):
    """What a word can mean. Spanish ``mar`` is both a month and, as a weekday, a filler."""

    month: int = 0
    hours_added: int | None = None  # by AM or PM
    is_filler: bool = False


@dataclass(frozen=True)
class Vocabulary:
    """The words of times. Group i + 1 of ``pattern`` matches the word that has ``senses[i]``."""

    pattern: re.Pattern[str]
    senses: list[Sense]

    def sense_of(self, word: re.Match[str]) -> Sense:
        """Look up a match of ``pattern``."""
        return self.senses[(word.lastindex or 0) - 1]


def first_in_a_date(locale: str) -> str:
    """Tell what a locale writes first in a date of numbers: "day", "month" or "year"."""
    letter = re.findall("[dMy]", named_locale(locale).date_formats["short"].pattern)[0]
    return {"d": "day", "M": "month", "y": "year"}[letter]


def territory_of(locale: str) -> str:
    """Give a locale's country, or else the likeliest for its language: TH for ``th``."""
    from babel.core import get_global

    named = named_locale(locale)
    likely: str = get_global("likely_subtags").get(str(named), "")
    return named.territory or likely.rpartition("_")[2]


def decimal_mark_of(locale: str) -> str:
    """Give a locale's decimal mark: a point or a comma."""
    return str(named_locale(locale).number_symbols["latn"]["decimal"])


@cache
def vocabulary(locale: str) -> Vocabulary:
    """Gather the words of a locale's times, and of those always known. The locale's own win."""
    senses = dict.fromkeys(_FILLERS, Sense(is_filler=True))
    for name in filter(None, (*_ALWAYS_KNOWN, locale)):
        own: dict[str, Sense] = defaultdict(Sense)
        for word, sense in _words_of(named_locale(name)):
            for spelling in _spellings(word):
                own[spelling] = own[spelling]._replace(**sense)  # type: ignore[arg-type]
        for word, sense_here in own.items():
            # An English month stays one beside a weekday of the same spelling.
            senses[word] = sense_here._replace(
                month=sense_here.month or senses.get(word, sense_here).month
            )
    words = sorted(senses, key=len, reverse=True)
    pattern = re.compile("|".join(f"({_pattern_for(word)})" for word in words), re.IGNORECASE)
    return Vocabulary(pattern, [senses[word] for word in words])


def _words_of(locale: "Locale") -> Iterator[tuple[str, dict[str, int]]]:
    """Yield each word with a field of its ``Sense``."""
    filler: dict[str, int] = {"is_filler": True}
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for number, name in locale.months[context][width].items():
                is_numeric = re.search(r"\d", name)  # as in 3月, whose word only follows a number
                yield re.sub(r"\d", "", name), filler if is_numeric else {"month": number}
            for name in locale.days[context][width].values():
                yield name, filler
            for period, hours in _day_periods(locale).items():
                word = locale.day_periods[context][width].get(period)
                if word or period in _HOURS_ADDED:
                    yield word or period, {"hours_added": hours}
        for letters in (3, 4):  # programs cut names short, as in "Sept"
            cut = {n: name[:letters] for n, name in locale.months[context]["wide"].items()}
            for number, name in cut.items():
                if name.isalpha() and list(cut.values()).count(name) == 1:
                    yield name, {"month": number}
    joints = getattr(locale, "datetime_formats_relative", {})  # as "às"; not in every Babel
    for formats in (locale.date_formats, locale.time_formats, locale.datetime_formats, joints):
        for pattern in formats.values():
            for in_quotes, bare in re.findall(r"'([^']+)'|([^\x00-\x7f]+)", str(pattern)):
                for word in plain(in_quotes or bare).split():
                    yield word, filler


def _day_periods(locale: "Locale") -> dict[str, int]:
    """Give the hours that AM and PM add, and "evening" and its like if the locale writes those."""
    periods = dict(_HOURS_ADDED)
    if "B" in str(locale.time_formats["medium"]):
        for period, (span, *_) in locale.day_period_rules.get(None, {}).items():
            start, stop = span.get("from", 0), span.get("before", 0)
            if start < stop and (stop <= _NOON_SECONDS or start >= _NOON_SECONDS):
                periods[period] = 12 * (start >= _NOON_SECONDS)
    return periods


def _spellings(word: str) -> set[str]:
    """Spell a word in lower case, with its accents and without."""
    word = plain(word).lower().strip(". ")
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", word))
    spellings = {word, unicodedata.normalize("NFC", bare)}
    return {each for each in spellings if any(map(str.isalpha, each))}


def _pattern_for(word: str) -> str:
    if word in _HOURS_ADDED:
        word = ".".join(word)
    pattern = "[. ]*".join(map(re.escape, _OPTIONAL_MARKS.split(word)))
    return f"(?<!{_LETTER}){pattern}(?!{_LETTER})" if re.match(_LETTER, word) else pattern


def languages_with_words_of(texts: Iterable[str]) -> Iterator[str]:
    """Yield the widespread languages whose times have the unknown words of one of some texts."""
    rests = (vocabulary("").pattern.sub(" ", plain(text)) for text in texts)
    # Capitals at the end are a zone, in any language.
    wanted = [_letters_of(re.sub(r"[A-Z]{2,5}\W*$", "", rest)) for rest in rests]
    if any(wanted):
        for language in _widespread_languages():
            if any(words and words <= _plain_words(language) for words in wanted):
                yield language


@cache
def _plain_words(language: str) -> frozenset[str]:
    words = _words_of(named_locale(language))
    return _letters_of(" ".join(each for word, _ in words for each in _spellings(word)))


def _letters_of(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d_]+", text.lower()))


def _widespread_languages() -> list[str]:
    """List the languages that are official somewhere, those of the most countries first."""
    from babel.core import get_global
    from babel.localedata import exists

    countries = Counter(
        language
        for languages in get_global("territory_languages").values()
        for language, facts in languages.items()
        if facts.get("official_status") in ("official", "de_facto_official")
    )
    return [language for language, _ in countries.most_common() if exists(language)]


@cache
def currencies(locale: str) -> frozenset[str]:
    """List the codes of currencies, and the symbols that English and the locale have for them."""
    english = named_locale("en")
    symbols = named_locale(locale or "en").currency_symbols.values()
    return frozenset(
        plain(each).strip(". ")
        for each in (*english.currencies, *english.currency_symbols.values(), *symbols)
    )


@cache
def multipliers(locale: str) -> frozenset[str]:
    """List, in lower case, the words that multiply a number, as in 5K or 1,2 Mio."""
    words = {"bn", "mn", "mm", "mln", "mil", "mio", "mrd", "lac"}
    for name in filter(None, (*_ALWAYS_KNOWN, locale)):
        for by_size in named_locale(name).compact_decimal_formats["short"].values():
            words |= {re.sub(r"[0\s'.]", "", each.pattern).lower() for each in by_size.values()}
    return frozenset(words - {""})
