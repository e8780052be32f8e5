"""Compiled programs kept between runs of the command line.

JAX's own cache skips only XLA; this one skips tracing as well. Loading a program runs
its code, so the folder must belong to the user, and nobody else may write to it.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable

from hljax.atomic import write_atomically
from hljax.source import source_digest

MOST_FILES = 300

_folder: Path | None = None
_environment = ""


def default_folder() -> Path:
    if chosen := os.environ.get("HLJAX_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "hljax"


def use_folder(folder: Path | None) -> None:
    """Keep programs in this folder from now on, if it is safe to. Only the package's own code is fingerprinted."""
    global _folder, _environment
    _folder = None
    if folder is None:
        return
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
        if sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022):
            _folder, _environment = folder, _fingerprint()


def _fingerprint() -> str:
    """What else decides a program: the source, the compiler, and the processor (homes are often shared)."""
    processor = platform.node()
    with contextlib.suppress(OSError, TypeError):
        processor = re.search(r"^(flags|Features).*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)[0]  # type: ignore[index]
    flags = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    return repr((source_digest(), jax.__version__, jaxlib.__version__, sys.version, processor, flags))


def load_or_build(key: Any, device: Any, build: Callable[[], Any]) -> Any:
    if _folder is None:
        return build()
    description = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(key)) + device.device_kind + _environment
    path = _folder / f"{hashlib.sha256(description.encode()).hexdigest()}.program"
    with contextlib.suppress(Exception):  # A missing or damaged file costs only a compilation.
        checksum, content = (stored := path.read_bytes())[:32], stored[32:]
        if hashlib.sha256(content).digest() == checksum:
            code, inputs, outputs = pickle.loads(content)
            return serialize_executable.deserialize_and_load(code, inputs, outputs, device.client, [device])
    program = build()
    if "lapack_" in program.as_text():  # JAX loads LAPACK only as it traces, so a stored call to it would crash.
        return program
    with contextlib.suppress(Exception):  # So does a full disk.
        content = pickle.dumps(serialize_executable.serialize(program))
        write_atomically(path, hashlib.sha256(content).digest() + content)
        for oldest in sorted(_folder.glob("*.program"), key=os.path.getmtime)[:-MOST_FILES]:
            oldest.unlink()
    return program
