"""``pricepoint evaluate``."""

from pathlib import Path
from typing import Annotated

import typer

from pricepoint.cli.many import ManyOptions
from pricepoint.cli.options import MarketOptions
from pricepoint.cli.outputs import OutputOptions

Prices = Annotated[
    Path,
    typer.Option(
        "--prices", metavar="FILE", help="A table of product and price. Blank means not offered."
    ),
]


def command(
    source: MarketOptions, prices: Prices, many: ManyOptions, output: OutputOptions
) -> None:
    """Work out what given prices sell and earn."""
    if many.by:
        many.run("evaluate", source, {}, output, prices)
        return
    from pricepoint.api.evaluate import evaluate

    output.check([*source.files, prices])
    market = source.read()
    output.deliver(evaluate(market, source.read_prices(prices, market), source.rule))
