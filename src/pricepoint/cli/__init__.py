"""The ``pricepoint`` command. Heavy imports stay inside functions, so that ``--help`` is quick."""

import atexit
import gc
from collections.abc import Sequence

MARKET_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    if arguments is None:  # the process is ours
        # Collecting among the libraries' objects, as they load and at exit, is a fifth of a run.
        gc.set_threshold(30_000)
        atexit.register(gc.freeze)
    try:
        from pricepoint.cli.app import run

        return run(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
