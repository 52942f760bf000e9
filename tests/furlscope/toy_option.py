"""Declare one option, and print as JSON all that follows from it. Runs in a process of its own."""

import json
from dataclasses import dataclass
from typing import Annotated

import analysis.reading.options
from furl import InputError
from furl.options.controls import Panel, TextBox
from furl.options.declaration import Option, Section
from furl.options.modes import COUNT, SCAN, WATCH


# This stands for a field that is added to the class in its own file.
@dataclass(frozen=True, kw_only=True)
class ReadOptions(analysis.reading.options.ReadOptions):
    toy_filters: Annotated[
        tuple[str, ...],
        Option(
            flag="--toy",
            help="Play with the rows.",
            metavar="GAME",
            section=Section.TIME,
            taken_by=COUNT | SCAN,
            refused_because={WATCH: "A watch does not play"},
            control=TextBox("Games", Panel.TIME, help="One a line."),
        ),
    ] = ()


def error_of(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except (InputError, TypeError) as error:
        return str(error)
    return None


def consequences(edges, out):
    from click.testing import CliRunner

    import analysis
    import analysis.spark
    from analysis.settings import Settings
    from furlscope.cli import cli
    from furlscope.jobs import Job
    from furlscope.widgets.text import message_for_page
    from tests.support import drawn

    def run(*words):
        return CliRunner().invoke(cli, words, catch_exceptions=False).output

    requests = []
    Job.start = lambda job, request: requests.append(request)
    start = drawn("start")
    (box,) = (area for area in start.text_area if area.label == "Games")
    box.set_value("tag\nchess")
    start.segmented_control[0].set_value("Sample").run()
    next(button for button in start.button if button.label == "Find anomalies").click().run()

    toy = "--toy", "tag", "--toy", "chess"
    run("scan", edges, "-o", out, *toy)
    return {
        "help": {command: run(command, "--help") for command in ("scan", "watch")},
        "from the command line": analysis.Run(out).summary.settings.toy_filters,
        "from Python": analysis.scan(edges, toy_filters=["tag"]).summary.settings.toy_filters,
        "from the form": requests[0].settings["toy_filters"],
        "field": [box.label, box.help],
        "fields of an evaluation": len(drawn("accuracy").text_area),
        "on the page": message_for_page("Change --toy."),
        "watch": error_of(run, "watch", edges, "-o", out, *toy),
        "watch in Python": error_of(Settings.of(toy_filters="tag").for_stream),
        "evaluate": error_of(run, "evaluate", edges, *toy),
        "Spark": error_of(run, "count", edges, "--spark", "local", *toy),
        "Spark in Python": error_of(analysis.spark.count, None, toy_filters=["tag"]),
    }


if __name__ == "__main__":
    import sys

    analysis.reading.options.ReadOptions = ReadOptions
    print(json.dumps(consequences(*sys.argv[1:])))
