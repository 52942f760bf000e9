"""What is one name: the form that all spellings of a node share.

Names are input, so every pattern here must take linear time.
"""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from ipaddress import IPv6Address

import pyarrow as pa

from furl.graph.names import name_buffers

# Unicode's Bidi_Control characters.
_DIRECTION_MARKS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_INVISIBLE = dict.fromkeys(map(ord, _DIRECTION_MARKS + "\ufeff\u200b\u2060\xad"))
# Composing a run of accents takes quadratic time, so a longer name keeps its accents as typed.
_MAX_COMPOSED_CHARS = 1000

WHOLE_NUMBER = re.compile(r"(-?\d+)(?:\.0*|,00?)")
_DECIMAL_NUMBER = re.compile(r"-?\d+(?:\.\d+|,\d\d?)")
SCIENTIFIC = re.compile(r"-?\d(?:[.,]\d+[eE]\+?|[eE]\+)\d\d?")
_HEX = re.compile(r"(?:0x)?([0-9a-f-]{32,})|0x[0-9a-f]+|(?:[0-9a-f]{0,4}:){2,7}[0-9a-f]{0,4}")
_POSTGRESQL_HEX = re.compile(r"^\\x")
_E_MAIL = re.compile(r"[^@\s]+@[^@\s][^@\s.]*\.[^@\s]+")


@dataclass(frozen=True)
class NameRules:
    """Whether a graph's names are taken as typed, and whether each begins with its side.

    If it ``has_fractions``, such as 12.1, then its 12.0 is a name of that kind, and is not 12.
    """

    exact: bool = False
    two_sided: bool = False
    has_fractions: bool = False

    def side_of(self, name: str) -> str:
        """Give what the name begins with, such as ``user:``; or nothing, if there are no sides."""
        return name[: name.find(":") + 1] if self.two_sided else ""

    def without_side(self, name: str) -> str:
        """Give the rest of the name."""
        return name.removeprefix(self.side_of(name))

    def plain(self, text: str) -> str:
        """Normalise a text that has no side in it."""
        return text if self.exact else plain_form(text, keep_zeros=self.has_fractions)

    def key(self, name: str) -> str:
        """Give the text that all spellings of a node's name share.

        >>> NameRules(two_sided=True).key("user:12.0"), NameRules(has_fractions=True).key("12.0")
        ('user:12', '12.0')
        """
        return self.side_of(name) + self.plain(self.without_side(name))


def plain_form(name: str, *, keep_zeros: bool = False) -> str:
    """Normalise a name, so that all spellings of one node give the same text.

    >>> [plain_form(name) for name in ("12.0", "1e+05", "007", "Ann\\xa0Lee ", "Ann@X.org")]
    ['12', '100000', '007', 'Ann Lee', 'ann@x.org']
    """
    if not name.isascii():
        name = name.translate(_INVISIBLE)
        if len(name) <= _MAX_COMPOSED_CHARS:
            name = unicodedata.normalize("NFC", name)
    name = re.sub(r"\r\n|[^\S ]", " ", name).strip()
    if whole := WHOLE_NUMBER.fullmatch(name):
        return name if keep_zeros else whole[1]
    if SCIENTIFIC.fullmatch(name) and (number := Decimal(name.replace(",", "."))) == int(number):
        return str(int(number))
    if ":" in name:
        with suppress(ValueError):
            return _standard_form(IPv6Address(name))
    if digits := _HEX.fullmatch(_POSTGRESQL_HEX.sub("0x", name.lower())):
        return digits[1].replace("-", "") if digits[1] else digits[0]
    return name.lower() if _E_MAIL.fullmatch(name) else name


def _standard_form(address: IPv6Address) -> str:
    """Write an address in groups of hex digits. Newer Pythons write a mapped one with dots."""
    if address.ipv4_mapped is None:
        return str(address)
    return "::ffff:{:x}:{:x}".format(*divmod(int(address.ipv4_mapped), 1 << 16))


def has_fraction(text: str) -> bool:
    """Tell whether a name with no side is a number that is not whole, such as 12.1."""
    return _DECIMAL_NUMBER.fullmatch(plain_form(text)) is not None


def without_direction_marks(names: pa.LargeStringArray) -> pa.LargeStringArray:
    """Take out of some names the invisible marks that would reorder the text around them."""
    if name_buffers(names)[0].max(initial=0) < 0x80:  # ASCII is spared the import
        return names
    import pyarrow.compute as pc

    marks = f"[{_DIRECTION_MARKS}]"
    if not pc.any(pc.match_substring_regex(names, marks)).as_py():  # and the rest a copy
        return names
    return pc.replace_substring_regex(names, marks, "")
