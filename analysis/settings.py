"""A user's choices, sorted into what is read, how it is counted and what is sought."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from analysis.findings.options import WINDOW_IF_TIMED, SearchOptions
from analysis.reading.options import ReadOptions
from furl.errors import InputError
from furl.methods import Counting
from furl.options.counting import CountOptions
from furl.options.declaration import options_of, pop_group
from furl.options.modes import EVALUATE, WATCH, Mode
from furl.options.refusal import commands_taking, refuse_untaken

if TYPE_CHECKING:
    from furl.graph.name_rules import NameRules

# The options that ``Settings`` holds, in the order that runs store them.
SETTINGS = options_of(CountOptions, ReadOptions, SearchOptions)

# The methods that a watch can count with. A stream repeats edges, so the default is a binary one.
_STREAM_METHODS = ("auto", "furl-mxb", "furl-mb", "furl-sx", "furl-s")
_DEFAULT_STREAM_METHOD = "furl-mxb"
# An evaluation runs every method. Its settings name a weighted one, which allows --weight.
_EVALUATION_METHOD = "furl-mw"


@dataclass(frozen=True)
class Settings:
    """The options that a run stores. A command holds all three parts, and hands each stage one."""

    reading: ReadOptions
    counting: CountOptions
    search: SearchOptions

    def __post_init__(self) -> None:
        if (
            self.reading.weight_column is not None
            and self.counting.counting is not Counting.WEIGHTED
        ):
            raise InputError("--weight needs a weighted method: --method furl-mw or furl-mxw.")

    @classmethod
    def of(cls, **keywords: Any) -> "Settings":
        """Build settings from options by their Python names, whichever command takes them.

        >>> Settings.of(memory="2GB", header=False).reading.memory_limit
        2000000000
        """
        _refuse_unknown(keywords)
        counting = pop_group(CountOptions, keywords)
        search = pop_group(SearchOptions, keywords)
        reading = replace(pop_group(ReadOptions, keywords), memory_limit=counting.memory_bytes)
        if reading.ignore is not None:
            from analysis.reading.name_lists import names_to_ignore  # too slow to import for --help

            names = names_to_ignore(reading.ignore, reading.encoding)
            reading = replace(reading, ignore=names or None)
        return cls(reading=reading, counting=counting, search=search)

    @classmethod
    def for_command(cls, command: Mode, /, **keywords: Any) -> "Settings":
        """Build a command's settings, and refuse any option that it does not take."""
        refuse_untaken(command, SETTINGS, _without_defaults(keywords))
        if command is EVALUATE:
            keywords["method"] = _EVALUATION_METHOD
        return cls.of(**keywords)

    @classmethod
    def for_function(cls, command: Mode, /, **keywords: Any) -> "Settings":
        """Build the settings of a command's Python function, such as ``analysis.count``.

        Another command's option is a ``TypeError``, as any unexpected keyword is in Python.
        """
        for name in keywords:
            option = SETTINGS.get(name)
            if option and command not in option.taken_by:
                takers = " and ".join(map(_as_python_users_know_it, commands_taking(option)))
                message = f"{command.label}() takes no {name!r}: that is a setting of {takers}."
                if command in option.refused_because:
                    message += f" {option.refused_because[command]}."
                raise TypeError(message)
        return cls.of(**keywords)

    def for_stream(self) -> "Settings":
        """Adapt the settings to a watch, and refuse those that it cannot follow."""
        self.refuse_untaken(WATCH)
        method = self.counting.method
        if method not in _STREAM_METHODS:
            raise InputError(
                f"A watch counts with one of {', '.join(_STREAM_METHODS)}, not {method}."
            )
        if method == "auto":
            method = _DEFAULT_STREAM_METHOD
        return replace(
            self,
            counting=replace(self.counting, method=method),
            reading=replace(
                self.reading,
                skip_bad_rows=True,
                details=True,
                windowed=self.search.window not in (None, WINDOW_IF_TIMED),
                by_arrival=True,
            ),
        )

    @property
    def name_rules(self) -> "NameRules":
        """What is one name in a run with these settings, until its names are known."""
        from furl.graph.name_rules import NameRules  # too slow to import for --help

        return NameRules(self.reading.exact_names, bool(self.reading.two_sided))

    def refuse_untaken(self, mode: Mode) -> None:
        """Raise an ``InputError`` if an option is set that a command or engine does not take."""
        refuse_untaken(mode, SETTINGS, _without_defaults(self.keywords()))

    def keywords(self) -> dict[str, Any]:
        """Give the options by their Python names: the reverse of ``of``.

        Runs and checkpoints store these, so the names never change, and a value compares equal to
        what JSON gives back.
        """
        values = vars(self.counting) | vars(self.reading) | vars(self.search)
        values["two_sided"] = bool(values["two_sided"])  # as every checkpoint has it
        return {name: _as_in_json(values[name]) for name in SETTINGS}


def _refuse_unknown(names: Iterable[str]) -> None:
    for name in names:
        if name not in SETTINGS:
            nearest = get_close_matches(name, SETTINGS, n=1)
            hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise TypeError(f"There is no setting {name!r}.{hint}")


def _without_defaults(keywords: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in keywords.items()
        if name in SETTINGS and _as_in_json(value) != _as_in_json(SETTINGS[name].default)
    }


def _as_in_json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _as_python_users_know_it(command: str) -> str:
    return f"{command}()" if command in ("count", "scan") else f"the {command} command"
