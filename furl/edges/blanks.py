"""Marks for a missing value, such as ``NULL``, and when one of them is a name after all."""

import re
from collections.abc import Sequence

_WORDS = "null none nan nil undefined"
BLANKS = {
    *(spelt for word in _WORDS.split() for spelt in (word, word.upper(), word.title())),
    *r"NA NaN NaT N/A n/a \N #N/A #NA <NA> <nil> (null) [NULL] (blank) (empty) - -- ?".split(),
    *"#NULL! #REF! #VALUE! #NAME? #NUM! #DIV/0!".split(),
}
# A mark is a name if this share of the other names look like it.
_ALIKE = 0.2
# Countries are few beside the accounts that they are tied to, so this many codes are also enough.
_FEWEST_CODES = 5


def is_a_name(mark: str, others: Sequence[str]) -> bool:
    """Whether some other names look so like a mark that it may be one of them.

    >>> is_a_name("NA", ["DE", "FR"]), is_a_name("NA", ["ann", "bob"]), is_a_name("null", ["7"])
    (True, False, False)
    """
    if mark.isalpha() and mark.isupper():
        form = f"[A-Z]{{{len(mark)}}}"
    elif mark.isalpha() and (mark.islower() or mark.istitle()):
        form = "[a-z]+" if mark.islower() else "[A-Z][a-z]+"
    else:
        form = r"[^\w\s]+" if re.fullmatch(r"\W+", mark) else "(?!)"
    alike = sum(bool(re.fullmatch(form, name)) for name in others)
    return alike >= _ALIKE * len(others) or (mark == "NA" and alike >= _FEWEST_CODES)
