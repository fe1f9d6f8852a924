from functools import cache

import pytest

from seem_engine.auction.clearing import AuctionWithheldError, awards, book, clear_auction, filling, holdings
from seem_market.auction.case import AuctionCase
from seem_market.auction.check import faults_in
from seem_market.auction.credit import Credit
from seem_sandbox.auction_books import AuctionShape, make_auction
from tests.auction import brute_force

# Tuning must never change an answer. These send small books down the routes that hard ones take.
TUNINGS = {
    "as shipped": (400, []),
    "with no branching, so by CP-SAT": (80, [(filling, "_MOST_BRANCHES", 1)]),
    "with too many sums to list": (80, [(holdings, "_MOST_RANGES", 2)]),
}


@cache
def by_brute_force(seed):
    return brute_force.solve(brute_force.tiny_case(seed))


def summary(result):
    paired = [(each.offer_block, each.bid_block, each.units) for each in result.awards]
    return result.clearing_price, paired, list(result.credit_limited)


@pytest.mark.parametrize("tuning", TUNINGS)
def test_price_awards_pairing_and_credit_notices_are_those_of_brute_force(tuning, monkeypatch):
    count, settings = TUNINGS[tuning]
    for setting in settings:
        monkeypatch.setattr(*setting)
    for seed in range(count):
        case = AuctionCase.model_validate(brute_force.tiny_case(seed))
        assert summary(clear_auction(case)) == by_brute_force(seed), f"seed {seed}"
    assert sum(bool(by_brute_force(seed)[2]) for seed in range(count)) > count / 5, "credit rarely binds in these books"


@pytest.mark.parametrize("seed", range(3))
def test_flows_and_cp_sat_agree_on_books_too_large_for_brute_force(seed, monkeypatch):
    case = make_auction(AuctionShape(blocks=50, parties=8, in_full_share=0.7, most_units=30), seed)
    as_shipped = clear_auction(case)
    monkeypatch.setattr(filling, "_MOST_BRANCHES", 0)
    assert as_shipped.awards
    assert clear_auction(case) == as_shipped


def test_the_order_of_a_files_lists_decides_nothing_when_times_differ():
    case = make_auction(AuctionShape(blocks=200, parties=10), 1)
    assert len({each.submitted_at for each in case.offers + case.bids}) == 10
    backwards = case.model_copy(update={name: getattr(case, name)[::-1] for name in ("offers", "bids", "credit")})
    assert clear_auction(backwards) == clear_auction(case)


def test_the_search_stops_at_its_time_limit():
    with pytest.raises(TimeoutError):
        clear_auction(make_auction(AuctionShape(blocks=100), 0), time_limit_s=0)


def order(name, *blocks, **fields):
    listed = [{"id": f"{name}{n}", "units": u, "price": p, "in_full": f} for n, (u, p, f) in enumerate(blocks, 1)]
    return {"id": name, "participant": name, "submitted_at": "2026-07-15T12:36:00Z", "blocks": listed, **fields}


SMALL = AuctionCase(
    auction="hour_ahead",
    offers=[order("S", (4, 10, True), (4, 20, False), (4, 50, False), dependent=True)],
    bids=[order("X", (6, 30, False)), order("Y", (2, 30, False))],
    credit=[{"seller": "S", "buyer": "X", "limit": 120}],
)


@pytest.mark.parametrize(
    ("place", "change", "fault"),
    [
        (0, {"units": 3}, "S1 is indivisible"),
        (0, {"units": 3}, "S2 is awarded before a cheaper block"),
        (1, {"units": 3}, "beyond its credit"),
        (1, {"units": 3}, "X1 is awarded more than its units"),
        (1, {"offer_block": "S3"}, "within the price"),
        (1, {"bid_block": "Y1", "buyer": "Y"}, "S sells to Y beyond its credit"),
        (1, {"bid_block": "Y1", "buyer": "Y"}, "Y1 is awarded, yet listed"),
        (1, {"buyer": "S"}, "trades with itself"),
        (1, {"units": 0}, "is empty"),
    ],
)
def test_the_check_names_each_broken_rule(place, change, fault):
    result = clear_auction(SMALL)
    assert summary(result) == (20, [("S1", "X1", 4), ("S2", "X1", 2)], ["Y1"])
    spoiled = [each.model_copy(update=change) if n == place else each for n, each in enumerate(result.awards)]
    assert fault in "; ".join(faults_in(SMALL, result.model_copy(update={"awards": spoiled})))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"credit_limited": ["S3"]}, "S3 is listed as kept out, but is no block within the price"),
        ({"credit_undecided": ["Y1"]}, "Y1 is listed as kept out more than once"),
        ({"credit_undecided": ["X1"]}, "X1 is awarded, yet listed as kept out"),
        ({"clearing_price": None, "awards": []}, "there are awards or credit notices without a price"),
    ],
)
def test_the_check_names_each_credit_notice_that_cannot_be_right(change, fault):
    assert faults_in(SMALL, clear_auction(SMALL).model_copy(update=change)) == [fault]


NO_CREDIT = AuctionCase(
    auction="hour_ahead",
    offers=[order("S", (10, 20, False))],
    bids=[order("X", (10, 40, False)), order("Y", (10, 35, False))],
    credit=[],
)


def test_a_bidder_that_would_have_bought_with_only_its_own_limits_lifted_is_told():
    assert clear_auction(NO_CREDIT).credit_limited == ("S1", "X1", "Y1")


def test_a_bidder_that_would_have_been_outbid_even_with_credit_is_not_told():
    case = NO_CREDIT.model_copy(update={"credit": [Credit(seller="S", buyer="X", limit=350)]})
    assert summary(clear_auction(case)) == (35, [("S1", "X1", 10)], [])


def test_the_first_engines_rules_lift_all_limits_together_only():
    assert clear_auction(NO_CREDIT, version="auction-1").credit_limited == ("S1", "X1")


def test_the_awards_stand_when_time_runs_out_for_the_credit_notices(monkeypatch):
    monkeypatch.setattr(awards, "_NOTICES_SHARE_OF_LIMIT", 0)
    result = clear_auction(SMALL)
    assert (summary(result), result.credit_undecided) == ((20, [("S1", "X1", 4), ("S2", "X1", 2)], []), ("Y1",))


def test_a_question_that_runs_out_of_time_does_not_stop_the_next_participants(monkeypatch):
    fill = book.Book.fill

    def too_hard_once_x_has_credit(self, limits, stop_s):
        is_x_lifted = self.without_credit("X").keys() <= limits.keys()
        return fill(self, limits, 0 if is_x_lifted else stop_s)

    monkeypatch.setattr(book.Book, "fill", too_hard_once_x_has_credit)
    result = clear_auction(NO_CREDIT)
    assert (result.credit_limited, result.credit_undecided) == (("Y1",), ("S1", "X1"))


def test_two_results_agree_unless_they_differ_on_something_that_both_decided():
    result = clear_auction(NO_CREDIT)
    assert result.agrees_with(result.model_copy(update={"credit_limited": ["S1", "X1"], "credit_undecided": ["Y1"]}))
    assert not result.agrees_with(result.model_copy(update={"credit_limited": ["S1", "X1"]}))
    assert not result.agrees_with(result.model_copy(update={"clearing_price": 20}))


def test_a_result_that_fails_its_check_is_withheld(monkeypatch):
    monkeypatch.setattr(book, "units_covered", lambda *_: None)
    with pytest.raises(AuctionWithheldError, match="beyond its credit"):
        clear_auction(SMALL.model_copy(update={"credit": [SMALL.credit[0].model_copy(update={"limit": 80})]}))
