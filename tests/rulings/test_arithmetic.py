"""The smallest parts by themselves: exact numbers, postings, windows, a low mark, and the order of payments."""

from datetime import date
from decimal import Decimal

import pytest

from domain.decisions import BillSettled, Dip, MonthClosed, PeriodSettled
from domain.money import scaled, split, unscaled
from domain.postings import Posting, merged
from domain.programs.grace import HostBank
from domain.restatement import Revision, issue_payments, restate
from domain.units import DOLLARS
from domain.valuation.worksheet import extend
from domain.windows import window_hours

JANUARY, FEBRUARY, MARCH = (date(2024, month, 1) for month in (1, 2, 3))


def test_scaling_keeps_every_decimal_place():
    assert scaled([Decimal("1.5"), Decimal("-0.025"), Decimal("2E+2")]) == (3, [1_500, -25, 200_000])
    assert [str(unscaled(count, 3)) for count in (1_500, -25, 200_000, 1_331)] == ["1.5", "-0.025", "200", "1.331"]


def test_splitting_takes_no_cents_and_a_single_weight_but_nothing_less():
    assert (split(0, {"a": 1, "b": 2}), split(7, {"a": 1, "b": 0})) == ({"a": 0, "b": 0}, {"a": 7, "b": 0})
    for cents, weight in ((-1, 1), (1, 0)):
        with pytest.raises(ValueError, match="cannot split"):
            split(cents, {"a": weight})


def test_a_posting_adds_to_its_target_what_it_takes_from_its_source():
    posting = Posting("bill_credit", "bank", "bill", "a", "23.7", 250)
    assert [posting.into(book) for book in ("bank", "bill", "fees")] == [-250, 250, 0]


def test_postings_merge_only_if_they_differ_in_amount_alone():
    cents = Posting("leftover", "host_bank", "bank", "a", "28.F", 250)
    wh = cents._replace(unit="kWh")
    assert merged([cents, wh, cents._replace(amount=30)]) == (cents._replace(amount=280), wh)


def test_runs_of_hours_join_only_where_they_touch():
    hours = [(1, 2), (5, 1), (10, 2)]
    for later in ([(12, 3), (20, 1)], [], [(22, 1)]):
        extend(hours, later)
    assert hours == [(1, 2), (5, 1), (10, 5), (20, 1), (22, 1)]


def test_a_window_may_be_one_hour_of_one_day():
    assert window_hours("03-01..03-01 23-23 daily", MARCH) == {23}


@pytest.mark.parametrize("text", ["03-02..03-01 14-18 daily", "03-01..03-02 18-14 daily", "03-01..03-02 14-24 daily"])
def test_a_window_runs_forward_within_a_day(text):
    with pytest.raises(ValueError, match="runs forward"):
        window_hours(text, MARCH)


def test_grace_covers_a_single_cent():
    bank = HostBank(DOLLARS, 1)
    bank.open_grace(JANUARY)
    assert [period.forfeited for period in bank.pass_anniversary(MARCH, 1)] == [1]


def test_grace_keeps_each_fall_of_the_low_mark_by_day_and_kind():
    bank = HostBank(DOLLARS, 100)
    bank.open_grace(JANUARY)
    moves = [(-10, FEBRUARY, "a"), (-5, FEBRUARY, "b"), (-1, FEBRUARY, "c"), (-3, FEBRUARY, "c"), (9, MARCH, "d")]
    for move in (*moves, (-9, MARCH, "e")):  # down to the mark, and not below it
        bank.move(*move)
    [period] = bank.grace
    assert (period.low_mark, period.low_mark_on) == (81, FEBRUARY)
    assert period.dips == (Dip(FEBRUARY, "a", 10), Dip(FEBRUARY, "b", 5), Dip(FEBRUARY, "c", 4))


def decision(kind, dated, *postings):
    dates = {"period_start": JANUARY, "period_end": JANUARY, "dated": dated}
    return kind.model_construct(project="p", account="a", postings=postings, **dates)


def test_a_redated_bill_is_an_adjustment_since_billing_has_heard_of_it():
    credit = Posting("bill_credit", "bank", "bill", "a", "23.7", 250)
    now = [decision(BillSettled, MARCH, credit), decision(MonthClosed, MARCH)]
    revisions = restate(now, {1: decision(BillSettled, FEBRUARY, credit)})
    assert [revision.adjustment for revision in revisions] == [(credit,), None, (credit._replace(amount=-250),)]


def payment(dated, cents, restated):
    postings = (Posting("host_payment", "fees", "host_payment", "a", "23.7.5.d", cents),)
    return Revision(decision(PeriodSettled, dated, *postings), None, postings if restated else None)


@pytest.mark.parametrize(
    ("due", "issued"),
    [
        ([(JANUARY, 500, False)], [(JANUARY, 500, 0)]),
        ([(JANUARY, 500, True), (MARCH, -200, True)], [(MARCH, 0, 200), (JANUARY, 300, 0)]),
        ([(JANUARY, 1, True), (MARCH, -200, True)], [(MARCH, 0, 200), (JANUARY, 0, 199)]),
        ([(JANUARY, 500, False), (MARCH, -200, True)], [(MARCH, 0, 200), (JANUARY, 300, 0)]),
        # The admin fee can exceed the fees. That comes off later payments, not earlier ones.
        ([(JANUARY, 500, False), (MARCH, -200, False)], [(JANUARY, 500, 0), (MARCH, 0, 200)]),
    ],
)
def test_as_issued_takes_back_before_it_pays(due, issued):
    payments = issue_payments([payment(*each) for each in due], {})
    assert [(each.dated, each.issued_cents, each.overpaid_cents) for each in payments] == issued
