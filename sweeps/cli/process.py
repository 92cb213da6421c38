"""The entry point of the `exobench` command: it handles signals, the output's encoding, and errors."""

import gc
import io
import os
import signal
import sys
from typing import Any

import typer

from sweeps.cli.commands import app


def _stop_on_signals() -> None:
    """Make SIGTERM and SIGHUP stop the command as cleanly as Ctrl-C does."""

    def raise_interrupt_again(unraisable: Any) -> None:
        # Python drops what a finaliser or a C callback raises, and Numba's compiler has many of both.
        if unraisable.exc_type is KeyboardInterrupt:
            signal.setitimer(signal.ITIMER_REAL, 0.05)
        else:
            sys.__unraisablehook__(unraisable)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if not hasattr(signal, "SIGALRM"):  # Windows, which has no SIGHUP either
        return
    sys.unraisablehook = raise_interrupt_again
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def main() -> None:
    """Run the `exobench` command. Bad input gives a short message and exit code 2, with no traceback."""
    # OpenBLAS's threads are slow to start, and the actors need the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports and figures make many objects, and little garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # tables hold ± and users' names, in any locale
    _stop_on_signals()
    try:
        app(prog_name="exobench")
    except Exception as error:
        from exobench.errors import InputError
        from tracking.store.folder import StorageError

        if not isinstance(error, InputError | StorageError | OSError):
            raise
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
