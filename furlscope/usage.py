"""How the command line finds its command, gives it its options, and lays out ``--help``."""

from collections import defaultdict
from typing import Any

import click

from analysis.options import OPTIONS
from furl.options.declaration import Section
from furl.options.modes import Mode
from furlscope.options import click_options, pop_given

_PROGRAM_FLAGS = ("-h", "--help", "--version")


class ServeByDefault(click.Group):
    """A group of commands that runs ``serve`` when none is named."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or (args[0].startswith("-") and args[0] not in _PROGRAM_FLAGS):
            args = ["serve", *args]
        return super().parse_args(ctx, args)


class Command(click.Command):
    """A command that lists its options under headings, with those that a newcomer needs first.

    With a ``mode``, it has the options that are declared for that mode. Its function gets those
    that were typed in one dictionary, ``given``, by their Python names.
    """

    def __init__(self, *args: Any, mode: Mode | None = None, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        self.mode = mode
        if mode is not None:
            self.params += click_options(mode)

    def invoke(self, ctx: click.Context) -> Any:
        if self.mode is not None:
            ctx.params["given"] = pop_given(self.mode, ctx)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows_by_section = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows_by_section[self._section_of(parameter)].append(row)
        for section in Section:
            if section in rows_by_section:
                with formatter.section(section.value):
                    formatter.write_dl(rows_by_section[section])

    def _section_of(self, parameter: click.Parameter) -> Section:
        if self.mode is not None and parameter.name in OPTIONS:
            return OPTIONS[parameter.name].section
        return Section.MAIN
