"""The `focibase` command: a thin skin on the client.

Commands import what they need when they run, which keeps `--help` quick.
"""

import importlib
import logging
import os
import pkgutil
import sys

from focibase.cli import commands
from focibase.cli.app import BAD_USAGE, FAILURE, SECTIONS, app
from focibase.cli.output import say
from focibase.errors import FocibaseError, UsageError


def register_commands() -> None:
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    app.registered_commands.sort(key=lambda each: SECTIONS.index(str(each.rich_help_panel)))


def main() -> None:
    register_commands()
    logging.basicConfig(format="%(message)s")
    try:
        app(prog_name="focibase")
    except FocibaseError as error:
        say(f"Error: {error}")
        sys.exit(BAD_USAGE if isinstance(error, UsageError) else FAILURE)
    except UnicodeEncodeError as error:
        say(f"Error: {error.object!a} is not valid UTF-8 text. Type it again.")
        sys.exit(BAD_USAGE)
    except BrokenPipeError:  # as under `| head`
        os._exit(FAILURE)
