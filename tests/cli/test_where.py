from pathlib import Path

import pytest

import pricepoint as pp

BUDGETS = "store,wave,consumer,a,b\n007,1,x,10,\n007,1,y,,20\n7,1,z,6,8\n7,2,w,5,9\n"
PRODUCTS = "store,product,cost,max_price\n,a,3,\n,b,4,\n,c,1,\n007,b,,13\n"
PRICES = "store,product,price\n007,b,14\n,a,9\n,b,12\n,c,1\n"


@pytest.fixture(autouse=True)
def _stores(pricepoint):
    for name, text in {"s": BUDGETS, "sp": PRODUCTS, "ps": PRICES}.items():
        Path(f"{name}.csv").write_text(text)


@pytest.mark.parametrize(
    "choice", ["--by store", "--where store=007", "--by store --where store=007"]
)
@pytest.mark.parametrize(
    ("line", "profit"),
    [
        ("optimize s.csv --products sp.csv --iterations 5", 7 + 13),
        ("optimize s.csv --start ps.csv --iterations 5", 10 + 20),
        ("evaluate s.csv --prices ps.csv", 9 + 14),
    ],
)
def test_a_blank_means_any_market_however_the_market_is_chosen(pricepoint, line, profit, choice):
    answer = pricepoint(f"{line} {choice} --ignore wave --json").json
    answer = answer["markets"]["007"] if "--by" in choice else answer
    assert answer["profit"] == profit
    assert [row["product"] for row in answer["products"]] == ["a", "b"]


def test_the_columns_of_by_and_where_count_together():
    Path("p.csv").write_text("store,wave,product,cost\n,,a,1\n,1,a,2\n,1,b,3\n7,,b,4\n7,2,b,5\n")
    markets = pp.read_market("s.csv", "p.csv", by="store", where="wave=1")
    alone = pp.read_market("s.csv", "p.csv", where=["store=7", "wave=1"])
    assert markets["7"].cost.tolist() == alone.cost.tolist() == [2_000_000, 4_000_000]
    assert markets["007"].cost.tolist() == [2_000_000, 3_000_000]


@pytest.mark.parametrize("by", ["", "--by wave"])
@pytest.mark.parametrize("line", ["evaluate s.csv --prices", "optimize s.csv --products"])
def test_spellings_that_the_budgets_tell_apart_stay_apart(pricepoint, line, by):
    Path("p.csv").write_text("store,product,price\n007,a,9\n007,b,12\n")
    run = pricepoint(f"{line} p.csv --where wave=2 --where store=7 {by}")
    assert run.code == 2
    assert "no row is left by --where store=7" in " ".join(run.err.split())


@pytest.mark.parametrize(("rows", "profit"), [("7,a,9\n", 9), ("7,a,9\n007,a,8\n", 8)])
def test_other_tables_follow_the_spelling_of_the_budgets(rows, profit):
    Path("one.csv").write_text("store,consumer,a\n007,x,10\n8,y,10\n")
    Path("p.csv").write_text(f"store,product,price\n{rows}8,a,1\n")
    assert pp.evaluate(pp.read_market("one.csv", where="store=7"), "p.csv").profit == profit
