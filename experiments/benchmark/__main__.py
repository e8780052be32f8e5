import os
import platform

import click
import jax
import numpy as np

from experiments.benchmark.sections import SECTIONS


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--rounds", type=click.IntRange(1), default=7, show_default=True, help="Turns that each rival takes.")
def main(sections: tuple[str, ...], rounds: int) -> None:
    """Time hljax and its rivals in one run, and check that their answers agree. By default, every section."""
    devices = ", ".join(device.device_kind for device in jax.local_devices())
    versions = f"Python {platform.python_version()}, JAX {jax.__version__}, NumPy {np.__version__}"
    click.echo(f"{versions}; {os.cpu_count()} cores; devices: {devices}")
    for name in sections or SECTIONS:
        click.echo(f"\n{name}: {SECTIONS[name].__doc__}\n{SECTIONS[name](rounds)}")


if __name__ == "__main__":  # Dask's workers import this module.
    main()
