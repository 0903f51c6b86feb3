import json
from typing import NamedTuple

import pytest

from pricepoint.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def pricepoint(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds a small market, whose best prices earn 30."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "budgets.csv").write_text(
        "consumer,product,budget\n1,basic,10\n1,plus,14\n2,basic,8\n2,plus,20\n3,basic,9\n4,plus,5\n"
    )
    (tmp_path / "products.csv").write_text("product,cost,price\nbasic,2,8\nplus,4,15\n")
    (tmp_path / "prices.csv").write_text("product,price\nbasic,10\nplus,\n")

    def run(line, *more):
        code = main([*line.split(), *more])
        return Run(code, *capsys.readouterr())

    return run
