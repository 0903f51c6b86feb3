import json

import pytest

from pricepoint.cli import main
from tests.validation.markets import budgets

VALIDATE = "validate budgets.csv --iterations 1 --folds 2"


@pytest.fixture
def pricepoint(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    budgets(16, products=["<script>", "[red]"]).write_csv("budgets.csv")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_saved_prices_are_the_recommended_ones_and_read_back(pricepoint, tmp_path):
    (tmp_path / "products.csv").write_text("product,price\n<script>,5\n[red],6\n")
    code, out, _ = pricepoint(f"{VALIDATE} --products products.csv --json --out prices.csv")
    found = json.loads(out)
    earned = json.loads(pricepoint("evaluate budgets.csv --prices prices.csv --json")[1])["profit"]
    assert code == 0
    assert earned / 16 == found["strategies"][found["recommended"]]["fitted"]


def test_the_terminal_and_the_report_give_the_comparison(pricepoint, tmp_path):
    code, out, _ = pricepoint(f"{VALIDATE} --repeats 2 --report report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert code == 0
    assert out.split("\n\n")[-1].startswith("Recommendation: ")
    for text in ("Held out", "90% interval", "Robust prices", "4 times"):
        assert text in out
        assert text in page
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_the_report_of_robust_prices_has_the_comparison(pricepoint, tmp_path):
    flags = "--robust --weights people --iterations 1 --json --report report.html"
    strategies = json.loads(pricepoint(f"optimize budgets.csv {flags}")[1])["estimate"][
        "strategies"
    ]
    section = (tmp_path / "report.html").read_text("utf-8").partition('id="held-out"')[2]
    assert len(strategies) == 3
    for strategy in strategies.values():
        assert f"{strategy['held_out']:.2f}" in section.partition("</section>")[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--out budgets.csv", "would be overwritten"), ("--folds 17", "--folds is 17")],
)
def test_bad_input_exits_2(pricepoint, flags, message):
    code, out, err = pricepoint(f"{VALIDATE} {flags}")
    assert (code, out) == (2, "")
    assert message in err
