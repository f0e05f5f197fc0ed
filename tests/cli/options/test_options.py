from dataclasses import FrozenInstanceError, astuple

import click
import pytest

from bioseq_cli.cli.app import group
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.messages import Messages
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import With, Without, WithValue
from bioseq_cli.core.runtime.errors import UsageError

COMMANDS = [group.bsq.get_command(click.Context(group.bsq), name) for name in group.SUMMARIES]


class Method(Options, title="Method"):
    method: str = choice("--method", choices=["quick", "slow", "exact"])
    width: int | None = option("-w", "--width", type=int, only=Without("--ring", why="a circle"))
    step: int | None = option("--step", type=int, only=With("-w"))


class Shape(Options, title="Shape", only=WithValue("--method", "slow", "exact")):
    ring: bool = flag("--ring")


def run_with(line):
    seen = []

    @command(rules={"--seed": WithValue("--method", "exact")})
    def example(run, method: Method, shape: Shape):
        seen.extend([astuple(method), astuple(shape)])

    with example.make_context("example", line.split(), obj=Messages()) as context:
        example.invoke(context)
    return seen


def test_a_command_gets_its_groups():
    assert run_with("--width 3 --step 2") == [("quick", 3, 2), (False,)]
    assert run_with("--method exact --ring --seed 2")[1] == (True,)
    with pytest.raises(FrozenInstanceError):
        Shape(ring=True).ring = False


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--step 2", "--step cannot be used without -w"),
        ("--method slow --ring -w 3", "--width cannot be used with --ring, a circle"),
        ("--ring", "--ring cannot be used without --method slow or exact"),
        ("--method quick --ring", "--ring cannot be used with --method quick"),
        ("--method slow --seed 2", "--seed cannot be used with --method slow"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(line, message):
    with pytest.raises(UsageError, match=f"^{message}$"):
        run_with(line)


@pytest.mark.parametrize("made", COMMANDS, ids=lambda made: made.name)
def test_conditions_name_flags_that_exist(made):
    def flags_of(commands):
        return {x for each in commands for p in each.params for x in p.opts + p.secondary_opts}

    for entry in made.entries.values():
        for each in [*entry.conditions, made.reads_input]:
            for condition in each if isinstance(each, tuple) else [each]:
                # A shared option may step aside for a flag that only other commands have.
                known = flags_of(COMMANDS if isinstance(condition, Without) else [made])
                assert set(condition.flags) <= known
