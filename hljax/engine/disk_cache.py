"""Compiled programs kept between processes.

Loading a program runs its code, so the folder must belong to the user, and nobody else may write to it.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable

from hljax.atomic import write_atomically
from hljax.engine import source

MOST_FILES = 1000

_wanted: bool | None = None  # By default, only if HLJAX_CACHE_DIR is set.


@contextlib.contextmanager
def switched(on: bool) -> Iterator[None]:
    global _wanted
    before, _wanted = _wanted, on
    try:
        yield
    finally:
        _wanted = before


def folder() -> Path | None:
    """Where programs are kept, if that is wanted and safe."""
    chosen = os.environ.get("HLJAX_CACHE_DIR")
    refused = os.environ.get("HLJAX_NO_CACHE", "").lower() not in ("", "0", "false", "no", "off")
    if not (bool(chosen) and not refused if _wanted is None else _wanted):
        return None
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with contextlib.suppress(OSError, RuntimeError):
        path = Path(chosen).expanduser() if chosen else Path(base or Path.home() / ".cache") / "hljax"
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = path.stat()
        if sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022):
            return path
    return None


@cache
def _environment() -> str:
    """What else decides a program: the source, the compiler, and the processor (homes are often shared)."""
    processor = platform.node()
    with contextlib.suppress(OSError, TypeError):
        processor = re.search(r"^(flags|Features).*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)[0]  # type: ignore[index]
    flags = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    return repr((source.DIGEST, jax.__version__, jaxlib.__version__, sys.version, processor, flags))


def path_for(folder: Path, description: str, device: Any) -> Path:
    described = repr((description, device.id, device.device_kind, _environment()))
    return folder / f"{hashlib.sha256(described.encode()).hexdigest()}.program"


def read(path: Path) -> tuple[Any, Any] | None:
    """The packed executable, and the note that was stored with it."""
    with contextlib.suppress(Exception):  # A missing or damaged file costs only a compilation.
        checksum, content = (stored := path.read_bytes())[:32], stored[32:]
        if hashlib.sha256(content).digest() == checksum:
            with contextlib.suppress(OSError):
                path.touch()
            return pickle.loads(content)
    return None


def unpack(packed: Any, device: Any) -> Any:
    """The executable, or None if this process cannot load it."""
    with contextlib.suppress(Exception):
        code, inputs, outputs = packed
        return serialize_executable.deserialize_and_load(code, inputs, outputs, device.client, [device])
    return None


def store(path: Path, executable: Any, note: Any) -> None:
    # JAX loads LAPACK, and registers a callback, only as it traces: a stored call to either would crash.
    if re.search(r'custom_call_target="[^"]*(lapack|solver|callback)', executable.as_text()):
        return
    with contextlib.suppress(Exception):  # A full disk, too, costs only a compilation.
        content = pickle.dumps((serialize_executable.serialize(executable), note))
        write_atomically(path, hashlib.sha256(content).digest() + content)
        for oldest in sorted(path.parent.glob("*.program"), key=os.path.getmtime)[:-MOST_FILES]:
            oldest.unlink()
