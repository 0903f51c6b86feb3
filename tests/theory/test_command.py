"""``pricepoint generate``, and the files that it writes."""

import json
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import pricepoint as pp
from pricepoint import theory
from pricepoint.cli.app import run
from pricepoint.theory import files


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("ring.col").write_text("p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n")
    Path("clauses.cnf").write_text("p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n-1 -2 0\n")

    def call(line, code=0):
        status = run(shlex.split(line.removeprefix("pricepoint ")))
        printed = capsys.readouterr()
        assert status == code, printed.err
        return printed.err if code else json.loads(printed.out) if "--json" in line else printed.out

    return call


@pytest.mark.parametrize(
    "build",
    [
        lambda: theory.independent_set(nx.petersen_graph(), rule="rank", ladder=True),
        lambda: theory.independent_set(nx.complete_graph(7)),
        lambda: theory.max_2sat([(x, -x - 1) for x in range(1, 280)], rule="rank"),
        lambda: theory.max_cut(nx.cycle_graph(4)),
        lambda: theory.tight_local_search(10**6),
        lambda: theory.tight_anarchy(),
        lambda: theory.random_market(
            9, 30, rule="max", ladder=True, costs=True, stock=True, sellers=2
        ),
    ],
)
def test_the_files_alone_reproduce_the_market(tmp_path, build):
    made = build()
    budgets, products, *_ = made.write(tmp_path / "new" / "folder")
    read = pp.read_market(budgets, products=products)
    for part in ("products", "ladders", "step"):
        assert getattr(read, part) == getattr(made.market, part)
    for part in ("start", "product", "budget", "rank", "weight"):
        assert np.array_equal(getattr(read, part), getattr(made.market, part))


def test_a_failed_write_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    before = {path: path.read_bytes() for path in theory.no_pure_equilibrium().write(tmp_path)}
    write_table = files.write_table

    def fail_on_the_second(frame, path):
        if path.name == "products.csv":
            raise OSError(28, "No space left on device")
        write_table(frame, path)

    monkeypatch.setattr(files, "write_table", fail_on_the_second)
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(pp.InputError, match="No space left"):
            theory.tight_anarchy().write(folder)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("independent-set ring.col --ladder", 2),
        ("independent-set ring.col --rule rank", 2),
        ("max-2sat clauses.cnf", 3),
        ("max-cut ring.col", 4),
    ],
)
def test_there_and_back(command, kind, value):
    solve = command(f"generate {kind} --out 'a folder'").splitlines()[-1].strip()
    command(f"{solve} --method search --iterations 300 --out prices.csv")
    assert command(f"generate {kind} --prices prices.csv --json")["value"] == value
    assert f": {value}\n" in command(f"generate {kind} --prices prices.csv")


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("tight-local-search", "profit", 101),
        ("tight-anarchy", "ratio", 20 / 12),
        ("no-pure-equilibrium", "pure_count", 0),
        ("unbounded-anarchy --rule rank --size 7", "ratio", 7),
        ("random --consumers 9 --products 3 --rule min --ladder", "rule", "min"),
    ],
)
def test_the_printed_command_solves_it(command, kind, key, value):
    solve = command(f"generate {kind} --out made --json")["command"]
    assert command(f"{solve} --iterations 20 --json")[key] == value


def test_conversions_chain_and_keep_the_step(command):
    Path("bids.csv").write_text("consumer,product,budget\nx,a,4.5\nx,b,3\ny,b,6\ny,a,6\n")
    source = "bids.csv --ladder a,b --step 1.5"
    first = command(f"generate min-to-rank {source} --out rank --json")["command"]
    assert first.endswith("--rule rank --step 1.5")
    tables = "rank/budgets.csv --products rank/products.csv --step 1.5"
    second = command(f"generate rank-to-max {tables} --out max --json")["command"]
    assert command(f"{second} --iterations 20 --out prices.csv --json")["profit"] == 9
    assert command(f"generate min-to-rank {source} --prices prices.csv --json")["value"] == 9
    assert "one of the inputs" in command(f"generate rank-to-max {tables} --out rank", 2)


def test_a_graph_product_is_written_and_leads_back(command):
    kind = "generate graph-product ring.col --kind pruned"
    assert command(f"{kind} --out product --json")["eigenvalue"] == pytest.approx(0.25)
    built = theory.graph_product("ring.col", kind="pruned")
    assert nx.is_isomorphic(theory.read_graph("product/graph.col"), built)
    assert command(f"{kind} --vertices 1 --json") == {"value": 2, "answer": [1, 3]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "max-2sat"),
        ("max-cut ring.col", "Give --out DIR"),
        ("max-cut clauses.cnf --out made", "not the header"),
        ("max-cut ring.col --out ring.col", "is a file"),
        ("max-cut ring.col --out ring.col/made", "can't be written"),
        ("tight-anarchy --size 1 --out made", "--size is 1"),
        ("graph-product ring.col --vertices 99", "no vertex 99"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(command, line, message):
    assert message in command(f"generate {line}", 2)
    assert not Path("made").exists()
