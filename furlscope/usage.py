"""How the command line finds its command, and lays out ``--help``."""

import click

# In ``--help``, any option that is not under one of these comes before them.
_SECTIONS = {
    "Time": "time_column time_format since until window_records".split(),
    "Rings": "rings swap_sides two_sided".split(),
    "Reading, where detection is wrong": (
        "delimiter header encoding sheet split exact_names skip_bad_rows"
    ).split(),
    "Evidence": "value_column keep_records labels label_key label_column".split(),
    "Counting": (
        "buffer fraction method weight_column decay bucket waiting_room seed shuffle spark"
    ).split(),
}
# Options that come with a shared set, and that a command takes only to say why it cannot use them.
_UNLISTED = {"watch": "rings swap_sides two_sided fraction waiting_room weight_column".split()}


class Commands(click.Group):
    """Runs ``serve`` when no command is named."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or (args[0].startswith("-") and args[0] not in ("-h", "--help", "--version")):
            args = ["serve", *args]
        return super().parse_args(ctx, args)


class Command(click.Command):
    """Lists many options under headings, so that the few that a newcomer needs come first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            own.name: own.get_help_record(ctx)
            for own in self.get_params(ctx)
            if own.name not in _UNLISTED.get(self.name or "", ())
        }
        sections = {"Options": list[str](), **_SECTIONS}
        heading_of = {name: heading for heading, names in sections.items() for name in names}
        for heading in sections:
            own = [
                record
                for name, record in records.items()
                if record and heading_of.get(name or "", "Options") == heading
            ]
            if own:
                with formatter.section(heading):
                    formatter.write_dl(own)
