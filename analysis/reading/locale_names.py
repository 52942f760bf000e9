"""Find a locale by its name. Babel is slow to import, so it waits until one is asked for."""

from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING

from furl.errors import InputError
from furl.wording import quoted

if TYPE_CHECKING:
    from babel import Locale


@cache
def named_locale(name: str) -> "Locale":
    """Load a locale such as ``de``, ``en_US`` or ``pt-BR``, or refuse it with near matches."""
    from babel import Locale, UnknownLocaleError, localedata

    try:
        return Locale.parse(name.replace("-", "_"))
    except (UnknownLocaleError, ValueError, TypeError, AttributeError):
        known = {each.lower(): each for each in localedata.locale_identifiers()}
        languages = Locale("en").languages
        known |= {words.lower(): code for code, words in languages.items() if code in known}
        near = dict.fromkeys(known[each] for each in get_close_matches(str(name).lower(), known))
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise InputError(
            f"--locale must name a locale such as de or en_US, not {quoted(str(name))}.{hint}"
        ) from None
