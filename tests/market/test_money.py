from decimal import Decimal

import pytest
from pydantic import TypeAdapter, ValidationError

from seem_market.money import Price, to_cents

PRICE = TypeAdapter(Price)


@pytest.mark.parametrize(
    ("amount", "cents"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("2.675", "2.68"), ("-0.004", "0.00")]
)
def test_halves_round_away_from_zero(amount, cents):
    assert str(to_cents(Decimal(amount))) == cents


@pytest.mark.parametrize("written", ["20.1", " 20.10 ", "+20.100", 20.1, Decimal("2.01e1")])
def test_a_price_is_read_from_text_or_a_number_and_written_as_text(written):
    assert PRICE.dump_json(PRICE.validate_python(written)) == b'"20.10"'


@pytest.mark.parametrize(
    "written",
    [
        "20.001",
        "10000.01",
        "-10000.01",
        "1e999999",
        "1e-999999",
        "1e" + "9" * 30,
        "NaN",
        float("inf"),
        "1_0",
        "",
        True,
        None,
        [],
    ],
)
def test_anything_else_is_not_a_price(written):
    with pytest.raises(ValidationError):
        PRICE.validate_python(written)
