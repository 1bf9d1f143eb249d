"""The command's entry point: finding a subcommand, and saying what went wrong."""

import importlib
import os
import sys
import warnings
from typing import Any

import click

from .._core import __version__
from .._geodesy.errors import GeoplumbError, GeoplumbWarning
from .._progress import progress
from .._runtime import set_threads

_COMMANDS = (
    "demo",
    "model",
    "screen",
    "terrain",
    "geoid",
    "baselines",
    "validate",
    "sweep",
    "heights",
    "deflections",
    "astrogeoid",
    "plumbline",
    "levelling",
    "adjust",
    "survey-corrections",
    "convert",
)
"""Each is `command` in the module of its name."""


class _Commands(click.Group):
    """Imports a subcommand only when it is run or listed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f".{cmd_name.replace('-', '_')}", __package__)
        command: click.Command = module.command
        return command


@click.group(
    "geoplumb",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="geoplumb")
@click.option("--threads", type=int, metavar="N", help="Threads to use.  [default: all]")
def _geoplumb(threads: int | None) -> None:
    """Geoid heights, deflections of the vertical, plumb-line curvature and rigorous heights.

    Angles are in degrees, lengths in metres, gravity in mGal and deflections in arcseconds.
    """
    if threads is not None:
        set_threads(threads)


def _say(kind: str, message: object) -> None:
    click.echo(f"geoplumb: {kind}: {' '.join(str(message).splitlines())}", err=True)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def run(arguments: list[str] | None = None) -> int:
    """Run the command and return its exit code: 2 for bad input, 130 after Ctrl-C."""
    try:
        with warnings.catch_warnings(), progress():
            warnings.simplefilter("default", GeoplumbWarning)
            warnings.showwarning = _show_warning
            _geoplumb.main(arguments, "geoplumb", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        _say("error", error.format_message())
        return 2
    except GeoplumbError as error:
        _say("error", error)
        return 2
    except click.Abort:
        return 130
    return 0


def main() -> None:
    """The `geoplumb` program."""
    try:
        code = run()
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python must not try to flush again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 1
    sys.exit(code)
