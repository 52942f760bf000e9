"""The manual is held to the code: its options, its links, and its examples."""

import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from furlscope.cli import cli
from tests.support import ENVIRONMENT, ROOT

PAGES = {
    str(page.relative_to(ROOT)): page.read_text()
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FLAG = r"(?<![\w-])--?[a-z][a-z-]*"
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
READERS = "count, evaluate, scan, watch"
INTERPRETERS = {"sh": ["bash", "-eo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def shown_options():
    """Yield each command's name with each option that its --help lists."""
    for name, command in cli.commands.items():
        parts = getattr(command, "commands", {name: command}).values()
        for option in (option for part in parts for option in part.params):
            if isinstance(option, click.Option) and not option.hidden:
                yield name, option


def documented_options():
    """Give the reference's default for each flag, under each command that takes it."""
    rows = re.findall(r"^\| (`-.*?) \| (.*?) \|(.*?)\|", PAGES["docs/reference/commands.md"], re.M)
    return {
        (command, flag): default.strip()
        for flags, commands, default in rows
        for command in commands.replace("readers", READERS)
        .replace("scan", "scan, again")
        .split(", ")
        for flag in re.findall(FLAG, flags)
        if command != "again" or flag not in ("-o", "--out")
    }


def test_the_reference_has_every_option_under_the_commands_that_take_it():
    in_code = {
        (name, flag)
        for name, option in shown_options()
        for flag in [*option.opts, *option.secondary_opts]
    }
    assert set(documented_options()) == in_code


def test_the_reference_has_the_defaults_that_help_gives():
    documented = documented_options()
    compared = 0
    for name, option in shown_options():
        _, text = option.get_help_record(click.Context(cli.commands[name]))
        if default := re.search(r"\[default: (\d[\w.,]*?|auto|detected|UTC)(\.0)?[\];]", text):
            assert documented[name, option.opts[0]] == default[1], option.opts
            compared += 1
    assert compared > 40


@pytest.mark.parametrize("name", PAGES)
def test_every_option_in_a_command_or_a_sentence_exists(name):
    commands = re.findall(r"(?:^|\| )(?:\w+='.*' )?furlscope ((?:\\\n|[^|\n])*)", PAGES[name], re.M)
    in_sentences = re.findall(r"`(--[^`]*)`", PAGES[name])
    flags = set(re.findall(FLAG, " ".join(commands + in_sentences)))
    assert flags <= {flag for _, flag in documented_options()} | {"--help"}


def anchors_of(text):
    headings = re.findall(r"^#+ (.*)", CODE_BLOCK.sub("", text), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[name]):
        target = (ROOT / name).parent / path if path else ROOT / name
        if not target.exists() or (anchor and anchor not in anchors_of(target.read_text())):
            broken.append(f"{path}#{anchor}")
    assert not broken


def examples_in(text):
    """List the code that uses a sample, a run that such code made, or only the estimator."""
    examples, runs = [], set()
    for language, code in CODE_BLOCK.findall(text):
        mentioned = set(re.findall(r"runs/[\w-]+", code))
        if language in INTERPRETERS and ("data/" in code or mentioned & runs or "furl." in code):
            examples.append([*INTERPRETERS[language], code])
            runs |= mentioned
    return examples


@pytest.mark.services
@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if examples_in(text)])
def test_the_examples_on_the_samples_run(name, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for example in examples_in(PAGES[name]):
        done = subprocess.run(
            example, cwd=tmp_path, env=ENVIRONMENT | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{example[-1]}\n{done.stderr}"
        assert "Warning" not in done.stderr


def test_each_task_opens_with_something_to_try():
    tasks = {name: text for name, text in PAGES.items() if name.startswith("docs/using/")}
    untried = [name for name, text in tasks.items() if not examples_in(text.split("\n## ")[0])]
    assert len(tasks) > 1
    assert untried == ["docs/using/sharing.md"]  # its command serves until it is stopped
