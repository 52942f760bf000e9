"""Hold a command or an engine to the options that are declared for it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from furl.errors import InputError
from furl.options.declaration import Option
from furl.options.modes import SPARK, Mode


def refuse_untaken(mode: Mode, options: Mapping[str, Option], given: Mapping[str, Any]) -> None:
    """Raise an ``InputError`` that names each ``given`` option that the mode does not take."""
    flags_by_reason = defaultdict(list)
    unexplained = []
    for option in _untaken(mode, options, given):
        if mode in option.refused_because:
            flags_by_reason[option.refused_because[mode]].append(option.flag)
        else:
            unexplained.append(option)
    sentences = [
        f"{reason}, so it takes no {' or '.join(flags)}."
        for reason, flags in flags_by_reason.items()
    ]
    sentences += [_refusal_without_reason(mode, option) for option in unexplained]
    if sentences:
        raise InputError(" ".join(sentences))


def commands_taking(option: Option) -> list[str]:
    """List the names of the commands that take an option."""
    return [mode.label for mode in option.taken_by if mode is not SPARK]


def _untaken(mode: Mode, options: Mapping[str, Option], given: Mapping[str, Any]) -> list[Option]:
    return [
        option
        for name, option in options.items()
        if name in given and mode not in option.taken_by and given[name] not in option.off_values
    ]


def _refusal_without_reason(mode: Mode, option: Option) -> str:
    if mode is SPARK:
        return f"Spark takes no {option.flag}."
    *others, last = commands_taking(option)
    takers = f"{', '.join(others)} and {last}" if others else last
    return f"The {mode.label} command takes no {option.flag}. It is an option of {takers}."
