import pytest

import fql

SHOP = """
relation customers(cid: int) -> {
  name: string, age: int where it >= 0, state: string = "NY", email: string?
};
relation products(pid: int) -> {name: string, price: decimal(6, 2)};
relation order(cid: customers, pid: products) -> {day: date};
relation accounts(id: int) -> {balance: decimal(10, 2) where it >= 0};
add(customers, [
  {cid: 1, name: "Ada", age: 43, email: "ada@example.com"},
  {cid: 2, name: "Bob", age: 25, state: "CA"},
  {cid: 4, name: "Cleo", age: 43, state: "CA"},
  {cid: 5, name: "Dan", age: 19},
]);
add(products, [{name: "Tea", price: 6.5}, {name: "Cup", price: 12}, {name: "Pot", price: 30.25}]);
add(order, [
  {cid: 1, pid: 1, day: date("2024-01-05")},
  {cid: 1, pid: 2, day: date("2024-02-29")},
  {cid: 2, pid: 1, day: date("2024-03-01")},
]);
add(accounts, [{id: 42, balance: 500}, {id: 84, balance: 20}]);
"""


@pytest.fixture
def DB(tmp_path):
    with fql.connect(tmp_path / "shop") as database:
        database.run(SHOP)
        yield database
