import pytest

import pricepoint as pp

BUDGETS = [{"consumer": f"c{c}", "a": 10 + c % 7, "b": 12 + c % 5} for c in range(12)]
QUICK = {"iterations": 2, "threads": 1}


def market(a=None, b=None, **options):
    products = [{"product": "a", **(a or {})}, {"product": "b", **(b or {})}]
    return pp.read_market(BUDGETS, products, **options)


def said(answer):
    return " ".join(answer.warnings)


@pytest.mark.parametrize("command", [pp.optimize, pp.validate])
def test_the_default_step_is_named_where_it_rules_out_todays_prices(command, tmp_path):
    today = {"price": 9.95}, {"price": 9.99, "competitor": True}
    answer = command(market(*today), **QUICK)
    answer.write_report(tmp_path / "page.html")
    for text in (said(answer), (tmp_path / "page.html").read_text(encoding="utf-8")):
        assert "--step sets another, as does --ending" in text
    assert "off the default step" in " ".join(str(answer).split())
    assert "constraints" not in str(answer)
    assert "--step" not in said(command(market(*today, step=1), **QUICK))


@pytest.mark.parametrize("limit", [{"max_price": 10}, {"min_price": 13}, {"prices": "9|11"}])
def test_a_fixed_price_outside_its_limits_is_kept_with_a_warning(limit):
    fixed = market({"price": 12, "fixed": True, **limit})
    assert 'the price of "a" is outside' in said(fixed)
    assert pp.optimize(fixed, **QUICK).prices["a"] == 12
    assert not market({"price": 12, "fixed": True, "max_price": 12}).warnings


@pytest.mark.parametrize("by", [None, "consumer"])
def test_a_column_of_the_products_needs_their_table(by):
    with pytest.raises(pp.InputError, match="Give --products"):
        pp.read_market(BUDGETS, column="cost=foo", by=by)


@pytest.mark.parametrize("command", [pp.optimize, pp.validate])
@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"ending": 99}, 'Every allowed price of "a" and "b" exceeds every budget'),
        ({"a": {"cost": 100}, "b": {"cost": 100}}, "No budget exceeds its product's cost"),
    ],
)
def test_where_nothing_can_earn_nothing_is_offered_and_the_cause_is_named(command, options, text):
    answer = command(market(**options), **QUICK)
    assert answer.prices == {"a": None, "b": None}
    assert text in said(answer)
    assert "charge a single price" not in str(answer)


def test_a_single_price_leaves_out_an_unsold_product_that_costs_more():
    budgets = [row | {"a": 3} for row in BUDGETS]
    found = pp.validate(pp.read_market(budgets, [{"product": "a", "cost": 100}]), **QUICK)
    assert found.strategies["single-price"].prices == {"a": None, "b": 12}


@pytest.mark.parametrize("kind", ["fixed", "competitor"])
def test_no_price_is_advised_where_none_can_be_set(kind):
    found = pp.validate(market({"price": 5, kind: True}, {"price": 9, kind: True}), **QUICK)
    assert found.recommendation.startswith("Recommendation: leave the prices as they are.")
    assert found.prices == {"a": 5, "b": 9}


def test_intervals_hold_only_profits_that_are_possible():
    budgets = [row | {"weight": 1 if c else 1000} for c, row in enumerate(BUDGETS)]
    budgets[0] |= {"a": 5, "b": 6}
    for strategy in pp.validate(pp.read_market(budgets), **QUICK).strategies.values():
        low, high = strategy.interval
        assert 0 == low <= strategy.held_out <= high <= max(filter(None, strategy.prices.values()))
