"""The Solar for All and REACH examples, against figures worked out from Rules 39 and 40."""

from decimal import ROUND_DOWN, ROUND_HALF_UP
from decimal import Decimal as D  # noqa: N817

CENT, FEE, MONTHLY_WACC = D("0.01"), D("0.01"), D("0.09") / 12
# Two July business days with 500 kWh in each of hours 10 to 15, of which 14 and 15 are dearer and earn DRV.
VALUE = {
    "energy": 2 * 500 * (4 * D("0.040") + 2 * D("0.080")) * D("1.02"),
    "capacity": 6000 * D("0.01"),
    "environmental": 6000 * D("0.03"),
    "drv": 2000 * D("0.10"),
}
WORTH = sum(VALUE.values())  # 766.40
PAYMENT = ("paid", "admin_fee", "to_pool", "withheld")


def carrying(*months):
    """The charges on an empty pool that gets these amounts, month by month (ruling: carrying-charges)."""
    balance = charges = 0
    for amount in months:
        charge = ((balance + amount / 2) * MONTHLY_WACC).quantize(CENT, ROUND_HALF_UP)
        balance, charges = balance + amount + charge, charges + charge
    return charges


def monthly(pool, customers):
    return (pool / customers / 12).quantize(CENT, ROUND_DOWN)


def pool_year(reports, utility, pool, day, *columns):
    (row,) = (
        row for row in reports.rows("pools") if (row["utility"], row["pool"], row["date"]) == (utility, pool, day)
    )
    return tuple(D(row[column]) for column in columns)


def credit_lines(reports, account):
    """Earned, applied, returned and banked, by the period's last day."""
    rows = reports.rows("credits", "--account", account)
    assert {row["line"] for row in rows} <= {"S-SFA/REACH"}
    columns = ("earned", "applied", "returned", "balance")
    return {row["period_end"]: tuple(D(row[column]) for column in columns) for row in rows}


def solar_for_all(reports):
    # Towpath keeps January's 84%, though the offer fell to 80% before it was built.
    # Its parts are 643.776, 7.664 and 114.96, and the odd cent goes to the largest remainder.
    assert reports.values("towpath", "2025-07-08") == VALUE
    assert reports.payments("towpath", *PAYMENT) == {"2025-07-09": (D("643.78"), D("7.66"), WORTH * D("0.15"), 0)}

    # Drumlin was eligible before the program, so it keeps its Community Credit and gets the reduced 74% (39.b.ii).
    # Of 886.40, its parts are 655.936, 8.864 and 221.60.
    community = 6000 * D("0.02")
    assert reports.values("drumlin", "2025-07-08") == VALUE | {"community_credit": community}
    assert reports.payments("drumlin", *PAYMENT) == {
        "2025-07-09": (D("655.94"), D("8.86"), (WORTH + community) * D("0.25"), 0)
    }
    for host in ("9000", "9001"):
        assert reports.bills(host, "applied") == {"2025-07-08": (0,)}

    shares, returned_fee = WORTH * D("0.15") + (WORTH + community) * D("0.25"), D(5)  # 336.56 in July; October
    charges = carrying(shares, D(0), D(0), returned_fee)
    assert charges == D("1.26") + D("2.53") + D("2.55") + D("2.59")
    pool = shares + returned_fee + charges  # 350.49
    credit = monthly(pool, 3)  # 9013 lives outside a disadvantaged community
    assert credit == D("9.73")
    columns = ("project_shares", "returned_fees", "carrying_charges", "closing", "customers", "monthly_credit")
    found = pool_year(reports, "RGE", "solar_for_all", "2025-11-01", *columns)
    assert found == (shares, returned_fee, charges, pool, 3, credit)

    # November's period ends before the first program year (39.d.iii).
    december, january, whole = "2025-12-31", "2026-01-31", (credit, credit, 0, 0)
    assert credit_lines(reports, "9010") == {december: whole, january: whole}
    # A $6 bill banks the rest for January (39.d.iv).
    assert credit_lines(reports, "9011") == {
        december: (credit, 6, 0, credit - 6),
        january: (credit, 2 * credit - 6, 0, 0),
    }
    # The month of an opt-out is the last (39.c.ii.b).
    assert credit_lines(reports, "9012") == {december: whole}
    assert credit_lines(reports, "9013") == {}
    assert pool_year(reports, "RGE", "solar_for_all", "2026-11-01", "opening", "credited") == (pool, 5 * credit)


def reach(reports):
    # Spillway's 84% is 643.776. It is withheld during the arrears, and paid whole with the next bill (40.f.v).
    payment, fee, share = D("643.78"), D("7.66"), WORTH * D("0.15")
    for period_end in ("2026-07-08", "2026-07-10"):
        assert reports.values("spillway", period_end) == reports.values("hop-yard", period_end) == VALUE
    assert reports.payments("spillway", *PAYMENT) == {
        "2026-07-09": (0, fee, share, payment),
        "2026-07-11": (2 * payment, fee, share, -payment),
    }

    # Hop Yard's first period is under CDG, and pays two bills. Its 60 days run out on July 9, when the level is 79%.
    # What the host and the satellites still hold is split with the second period's value (40.b.i.2.c).
    assert reports.bills("9101", "applied") == {"2026-07-08": (20,), "2026-07-10": (0,)}
    assert reports.bills("9102", "applied") == {"2026-07-09": (D("126.40"),)}
    moved = (WORTH - 20 - D("126.40")) + WORTH  # 1,386.40, whose parts are 1,095.256, 13.864 and 277.28
    assert reports.payments("hop-yard", *PAYMENT) == {"2026-07-11": (D("1095.26"), D("13.86"), moved * D("0.20"), 0)}
    assert reports.banks("hop-yard") == {}

    shares, nypa = 2 * share + moved * D("0.20"), 500 * (1 - FEE)  # 507.20 in July; 495.00 in September (40.h.i)
    charges = carrying(shares, D(0), nypa, D(0))
    assert charges == D("1.90") + D("3.82") + D("5.70") + D("7.60")
    pool = shares + nypa + charges  # 1,021.22
    credit = monthly(pool, 2)
    assert credit == D("42.55")
    columns = ("project_shares", "nypa_revenue", "carrying_charges", "closing", "customers", "monthly_credit")
    assert pool_year(reports, "NYSEG", "reach", "2026-11-01", *columns) == (shares, nypa, charges, pool, 2, credit)

    assert credit_lines(reports, "9110") == {"2026-12-09": (credit, credit, 0, 0)}
    # A final bill of $20 gives the rest back to the pool (40.d.iv.a).
    assert credit_lines(reports, "9111") == {"2026-12-09": (credit, 20, credit - 20, 0)}
    assert pool_year(reports, "NYSEG", "reach", "2027-11-01", "credited", "returned_banks") == (2 * credit, credit - 20)
