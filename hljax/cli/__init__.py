"""The command line. Commands import JAX only when they run, so that help is instant."""

import sys
from typing import Any

import click

from hljax import __version__
from hljax.cli.fit import fit
from hljax.cli.plan import plan
from hljax.cli.study import study
from hljax.cli.sweep import sweep
from hljax.errors import FitError, InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):  # A legacy code page must not turn a label into a crash.
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (InputError, FitError, OSError) as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="hljax")
def main() -> None:
    """Half-logistic lifetimes under censored life tests."""


for command in (fit, study, plan, sweep):
    main.add_command(command)
