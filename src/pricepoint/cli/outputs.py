"""Where an answer goes: the terminal or JSON, and files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pricepoint.cli import streams
from pricepoint.cli.options import OUTPUT, flag

if TYPE_CHECKING:
    from pricepoint.api.evaluation import Evaluation

Json = Annotated[bool, flag("--json", None, OUTPUT, "Print one JSON object, and nothing else.")]


@dataclass(frozen=True)
class OutputOptions:
    """The forms in which `optimize` and `evaluate` give their answer."""

    json: Json = False
    out: Annotated[
        Path | None,
        flag("--out", "FILE", OUTPUT, "Save the prices as CSV, TSV, Excel or Parquet."),
    ] = None

    def check(self, inputs: Sequence[Path | None]) -> None:
        """Refuse, before any work is done, what could not be written afterwards."""
        from pricepoint.tables.write import check_output

        if self.out:
            check_output(self.out, inputs, table=True)

    def deliver(self, answer: Evaluation) -> None:
        """Print the answer, and then write the files, so that a full disk can't lose it."""
        from pricepoint.report.terminal import summary
        from pricepoint.tables.write import write_table

        if self.json:
            streams.answer_json(answer.to_dict())
        else:
            streams.answer(summary(answer))
        if self.out:
            write_table(answer.to_frame(), self.out)
            streams.tell(f"Wrote the prices to {self.out}.")
