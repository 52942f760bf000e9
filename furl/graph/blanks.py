"""Marks for a missing value, such as ``NULL``, and when one of them is a name after all."""

import re
from collections.abc import Sequence

_WORDS = "null none nan nil undefined"
BLANKS = {
    *(spelt for word in _WORDS.split() for spelt in (word, word.upper(), word.title())),
    *r"NA NaN NaT N/A n/a \N #N/A #NA <NA> <nil> (null) [NULL] (blank) (empty) - -- ?".split(),
    *"#NULL! #REF! #VALUE! #NAME? #NUM! #DIV/0!".split(),
} - {"Nan"}  # a given name, which no program writes for a missing value
# A mark is a name if at least this share of the other names have the same form.
_MIN_ALIKE_SHARE = 0.2
# NA is also Namibia. Countries are few beside the accounts that they are tied to, so this many
# other two-letter codes are enough to make it a name.
_MIN_COUNTRY_CODES = 5


def is_a_name(mark: str, others: Sequence[str]) -> bool:
    """Tell whether a mark for a missing value looks so like the other names that it may be one.

    >>> is_a_name("NA", ["DE", "FR"]), is_a_name("NA", ["ann", "bob"]), is_a_name("null", ["7"])
    (True, False, False)
    """
    if mark.isalpha() and mark.isupper():
        form = f"[A-Z]{{{len(mark)}}}"
    elif mark.isalpha() and mark.islower():
        form = "[a-z]+"
    elif mark.isalpha() and mark.istitle():
        form = "[A-Z][a-z]+"
    elif re.fullmatch(r"\W+", mark):
        form = r"[^\w\s]+"
    else:
        form = "(?!)"  # matches nothing
    alike = sum(1 for name in others if re.fullmatch(form, name))
    if mark == "NA" and alike >= _MIN_COUNTRY_CODES:
        return True
    return alike >= _MIN_ALIKE_SHARE * len(others)
