"""`--help` shows the everyday flags first, and every other flag under its heading."""

import re

import click
import pytest
from click.testing import CliRunner

from mmindex.cli import COMMANDS, cli, help, options


def sections_of(name):
    command = cli.get_command(None, name)
    found = help.sections(command, click.Context(command))
    return {heading: [help.name_of(one) for one in own] for heading, own in found}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_few_flags_or_else_a_heading_for_each(name):
    found = sections_of(name)
    assert found.get(help.OTHER_HEADING) is None, "add these to HEADINGS in mmindex/cli/help.py"
    if name in help.EVERYDAY:
        assert next(iter(found.items())) == (help.EVERYDAY_HEADING, help.EVERYDAY[name].split())
        assert len(found[help.EVERYDAY_HEADING]) <= 7
    else:
        assert len(found["Options"]) <= 10, "add the command to EVERYDAY in mmindex/cli/help.py"


def test_each_flag_under_a_heading_exists_and_has_no_second_heading():
    listed = " ".join(help.HEADINGS.values()).split()
    real = {flag for name in COMMANDS for own in sections_of(name).values() for flag in own}
    assert len(listed) == len(set(listed))
    assert set(listed) - real == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_every_spelling_once(name):
    text = CliRunner().invoke(cli, [name, "--help"]).output
    rows = re.findall(r"(?m)^  (-[\w-]+(?:(?:,| /) -[\w-]+)*)", text.partition("Example:")[2])
    shown = [flag for row in rows for flag in re.findall(r"--[\w-]+", row)]
    flags = [one for one in cli.get_command(None, name).params if isinstance(one, click.Option)]
    real = [flag for one in flags if not one.hidden for flag in (*one.opts, *one.secondary_opts)]
    assert sorted(shown) == sorted(["--help", *(flag for flag in real if flag != "-o")])


def test_a_flag_without_a_heading_is_still_shown():
    command = options.command("search")(click.option("--novel")(lambda novel: None))
    assert f"{help.OTHER_HEADING}:\n  --novel" in CliRunner().invoke(command, ["--help"]).output
