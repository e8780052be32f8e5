"""A bar that counts replications, and says when the wait is for the compiler."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 2.0
TICK = 0.25

compiling: set[Any] = set()  # The programs that are being traced or compiled.


@contextmanager
def progress_bar(total: int | None, wanted: bool | None = None) -> Iterator[Callable[[int], Any]]:
    """By default, a bar appears only in a terminal or a notebook, and only once a wait has proved long."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if not (watched if wanted is None else wanted):
        yield lambda _: None
        return
    from tqdm import tqdm  # Its text bar needs no notebook widgets.

    form = None if total else "{desc}{elapsed}"
    bar = tqdm(total=total, unit="", unit_scale=True, delay=0 if wanted else DELAY, leave=False, bar_format=form)
    bar.miniters, bar.dynamic_miniters = 0, False
    ended, updating = threading.Event(), threading.Lock()

    def advance(count: int) -> None:
        with updating:
            busy = len(compiling)
            bar.set_description(f"Compiling {busy} program{'s' * (busy > 1)}" if busy else "", refresh=False)
            bar.update(count)

    def tick() -> None:
        while not ended.wait(TICK):
            advance(0)

    (clock := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield advance
    finally:
        ended.set()
        clock.join()
        bar.close()
