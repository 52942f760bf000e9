"""An option is declared once, as an ``Option`` in the annotation of a dataclass's field.

The field gives its Python name, type and default. The command line, ``--help``, the dashboard's
forms and every refusal are derived from the two.

>>> from furl.options.modes import COUNT, SCAN, WATCH
>>> @dataclass
... class Options:
...     max_degree: Annotated[
...         int | None,
...         Option(
...             help="Leave out nodes with more neighbours.",
...             taken_by=COUNT | SCAN,
...             refused_because={WATCH: "A watch knows no final degrees"},
...         ),
...     ] = None
>>> option = options_of(Options)["max_degree"]
>>> option.flags, option.value_type, WATCH in option.taken_by
(('--max-degree',), <class 'int'>, False)
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, get_args, get_origin

from furl.options.controls import Control
from furl.options.modes import Mode

Group = TypeVar("Group")


class Section(Enum):
    """A heading of ``--help``, in order. The first holds the few options that a newcomer needs."""

    MAIN = "Options"
    FILTERS = "Leaving things out"
    TIME = "Time"
    RINGS = "Two-sided graphs and rings"
    READING = "Reading, if the file is misread"
    EVIDENCE = "Values, records and node tables"
    COUNTING = "Counting"


@dataclass(frozen=True, kw_only=True)
class Option:
    """All that is said of an option beyond its field's name, type and default."""

    help: str
    # The allow-list. Every other command or engine refuses the option by name.
    taken_by: Mode
    # Why a mode refuses it, as a clause that ", so it takes no --flag." can follow.
    refused_because: Mapping[Mode, str] = field(default_factory=dict)
    # Values that ask for nothing, as --no-rings does, and so are refused by no mode.
    off_values: tuple[Any, ...] = ()

    # By default the field's name, with hyphens.
    flag: str = ""
    metavar: str | None = None
    section: Section = Section.MAIN
    # What --help gives as the default, where the field's own would not say: "detected".
    shown_default: str | None = None
    choices: tuple[str, ...] = ()
    # Turns the command line's text into the value, where the field's type cannot.
    parse: Callable[[str], Any] | None = None

    control: Control | None = None
    # What the dashboard's messages call each of ``flags``, if not by the control's label.
    page_names: tuple[str, ...] = ()

    # These come from the field. ``options_of`` fills them in.
    name: str = ""
    annotation: Any = None
    default: Any = None

    @property
    def flags(self) -> tuple[str, ...]:
        """The flag and, for a ``bool | None``, its negation."""
        if self.annotation == bool | None:
            return self.flag, f"--no-{self.flag.removeprefix('--')}"
        return (self.flag,)

    @property
    def repeatable(self) -> bool:
        """Whether the flag may be given several times, as a tuple's may."""
        return get_origin(self.annotation) is tuple and self.parse is None

    @property
    def value_type(self) -> type:
        """The type of one value on the command line: text, if the field may be text."""
        is_compound = get_origin(self.annotation) in (UnionType, tuple)
        members = get_args(self.annotation) if is_compound else (self.annotation,)
        if self.parse is not None or str in members:
            return str
        return next(member for member in members if member is not NoneType)


def options_of(*groups: type) -> dict[str, Option]:
    """Collect the options that some dataclasses declare, by Python name and in order.

    A field with no ``Option`` is set by the program, not by the user.
    """
    options: dict[str, Option] = {}
    for group in groups:
        for member in fields(group):
            if get_origin(member.type) is not Annotated:
                continue
            annotation, declared = get_args(member.type)
            assert member.name not in options, f"{member.name} is declared twice"
            options[member.name] = replace(
                declared,
                name=member.name,
                annotation=annotation,
                default=member.default,
                flag=declared.flag or f"--{member.name.replace('_', '-')}",
            )
    return options


def pop_group(group: type[Group], keywords: dict[str, Any]) -> Group:
    """Build a dataclass from the keyword arguments that are its options, and remove those."""
    values = {}
    for name, option in options_of(group).items():
        if name in keywords:
            value = keywords.pop(name)
            values[name] = _as_tuple(value) if option.repeatable else value
    return group(**values)


def _as_tuple(value: Any) -> tuple[Any, ...]:
    """Take a repeatable option's values as Python and JSON give them: several, one or none."""
    if isinstance(value, list | tuple):
        return tuple(value)
    return () if value is None else (value,)
