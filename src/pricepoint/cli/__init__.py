"""The ``pricepoint`` command. Heavy imports stay inside functions, so that ``--help`` is quick."""

from collections.abc import Sequence

MARKET_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    try:
        from pricepoint.cli.app import run

        return run(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
