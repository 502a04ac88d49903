"""The figures of examples/load-relief, ev-credits and arrears-relief, worked out from the tariff and the rulings."""

from decimal import Decimal as D  # noqa: N817

APRIL, MAY, JUNE = "2025-04-30", "2025-05-31", "2025-06-30"
JULY, AUGUST, SEPTEMBER = "2025-07-31", "2025-08-31", "2025-09-30"


def _credits(reports, account, *columns):
    """By the last day of the period whose bill brought them."""
    rows = reports.rows("credits", "--account", account)
    return {row["period_end"]: tuple(D(row[column]) for column in columns) for row in rows}


def load_relief(reports):
    reserved, performance, bonus = D("3.00") * 100, D("0.15"), D("0.30")  # $/kW-month × kW, and $/kWh
    assumed, tested = D("0.50"), D(80) / 100
    contingency = D(90 + 95 + 100 + 90) / 4 / 100  # the first four hours (34.J.5.a)
    immediate = D(80 + 80 + 80 + 70) / 4 / 100  # the best four in a row (34.J.5.b)
    assert (contingency + immediate) / 2 == D("0.85625")
    july = D("0.85")  # truncated (34.J.5.e)
    energy = ((90 + 95 + 100 + 90) + (20 + 60 + 80 + 80)) * performance + (60 + (80 + 70)) * bonus
    assert reports.bills("9400", "applied") == {
        MAY: (reserved * assumed,),
        JUNE: (reserved * tested + reserved * (tested - assumed),),  # with May's true-up
        JULY: (reserved * july + energy,),
        AUGUST: (reserved * july,),
        SEPTEMBER: (reserved * july,),
    }

    # A volunteer has one rate for every hour, and is paid after the capability period (34.I).
    volunteered = (40 + 50 + 50 + 40 + 20) * D("0.50")
    assert _credits(reports, "9401", "earned", "applied") == {SEPTEMBER: (volunteered, volunteered)}

    month, kwh = D(40) / 5 * 200, 180 + 190 + 170 + 180
    factor = D(kwh) / 4 / 200  # 0.90
    exit_fee = D("0.10") * 2 * 40 * 200  # two of its three years are left (31.F)
    assert _credits(reports, "9402", "applied", "paid", "charged") == {
        MAY: (0, month * assumed, 0),
        JUNE: (0, month * factor + month * (factor - assumed) + kwh * D("0.10"), 0),
        JULY: (0, month * factor, 0),
        AUGUST: (0, month * factor, 0),
        SEPTEMBER: (0, month * factor, exit_fee),
    }
    assert reports.banks("NYSEG:load_relief") == reports.banks("RGE:load_relief") == {}


def ev_credits(reports):
    saved = D("0.12") - D("0.07")  # SC1 less the PEV rate
    # The twelfth month is April, so March's bills get nothing (37.A.2).
    # Baseline: March was 230 ÷ 300 = 77% off-peak, and April exactly 80% (37.B.1.ii).
    first = 25 + (270 + 200) * saved
    assert _credits(reports, "9500", "earned", "applied") == {APRIL: (first, first), MAY: (300 * saved, 300 * saved)}
    # Advanced: February counts at 70% off-peak, but March had a fourth override (37.B.2.ii).
    first, charges = 150 + (280 + 340) * saved, 70 + 50
    assert _credits(reports, "9501", "earned", "applied", "balance") == {
        APRIL: (first, charges, first - charges),
        MAY: (360 * saved, first - charges + 360 * saved, 0),
    }

    # The quarter's demand charges × the charging ratio × 50%, paid apart from the bill (38.B).
    own_meter = (4200 + 4500 + 4900) * 1 * D("0.50")
    shared_meter = (1800 + 1900 + D("2150.50")) * D(150) / 250 * D("0.50")
    assert _credits(reports, "9510", "applied", "paid") == {JUNE: (0, own_meter)}
    assert _credits(reports, "9511", "applied", "paid") == {JUNE: (0, shared_meter)}


def arrears_relief(reports):
    # Each grant comes whole with the next bill, and none of it pays that bill's own charges (36.A).
    granted = {"9550": ("2022-07-31", "1240.18"), "9551": ("2023-02-28", "612.40"), "9552": ("2023-02-28", "890.00")}
    for account, (period_end, amount) in granted.items():
        assert _credits(reports, account, "to_arrears", "applied", "paid") == {period_end: (D(amount), 0, 0)}
    assert reports.banks("RGE:arrears_relief") == {}
