"""Turn the declared options into a command's click options."""

from typing import Any

import click
from click.core import ParameterSource

from analysis.options import OPTIONS
from furl.options.declaration import Option
from furl.options.modes import SPARK, Mode
from furl.options.refusal import refuse_untaken


def click_options(command: Mode) -> list[click.Option]:
    """Build a click option for every declared one.

    Those that the command does not take are hidden. They are parsed only so that they can be
    refused with a reason, which click's "No such option" would not give.
    """
    return [
        _click_option(option, hidden=command not in option.taken_by) for option in OPTIONS.values()
    ]


def pop_given(command: Mode, context: click.Context) -> dict[str, Any]:
    """Remove the declared options from a parsed command line, and return those that were typed.

    Refuses any that the command, or its engine, does not take. Defaults are left to the fields.
    """
    given = {}
    for name, option in OPTIONS.items():
        value = context.params.pop(name)
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            given[name] = option.parse(value) if option.parse else value
    for mode in (command, SPARK) if "master" in given else (command,):
        refuse_untaken(mode, OPTIONS, given)
    return given


def _click_option(option: Option, hidden: bool) -> click.Option:
    names = ["/".join(option.flags), option.name]
    if option.value_type is bool:
        return click.Option(names, is_flag=True, help=_help_text(option), hidden=hidden)
    return click.Option(
        names,
        type=click.Choice(option.choices) if option.choices else option.value_type,
        multiple=option.repeatable,
        metavar=option.metavar,
        help=_help_text(option),
        hidden=hidden,
    )


def _help_text(option: Option) -> str:
    default = option.shown_default or _as_typed(option.default)
    return f"{option.help}  [default: {default}]" if default else option.help


def _as_typed(value: Any) -> str:
    """Write a default as it would be typed, or as "" if it is to leave the option out."""
    if value is None or value is False:
        return ""
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
