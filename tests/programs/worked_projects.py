"""The buy-back, cost-sharing and farm-discount examples, with figures worked out from the tariff."""

from decimal import Decimal as D  # noqa: N817


def _credits(reports, account, column):
    """By the date of the row, without zeros."""
    rows = reports.rows("credits", "--account", account)
    return {row["date"]: D(row[column]) for row in rows if D(row[column])}


def buy_back(reports):
    day, billed_on, ucap = "2025-07-08", "2025-07-09", D("3.50")

    def hour(mwh, scheduled, day_ahead, real_time):
        return day_ahead * D(scheduled) + real_time * (D(mwh) - D(scheduled))

    values = {
        # It cannot have a PTID, so it takes the zone's prices, which are higher in hours 14 to 18.
        "millrace": {
            "energy": 19 * hour("0.3", "0.25", 40, 30) + 5 * hour("0.3", "0.25", 80, 100),
            "capacity": 250 * ucap,
        },
        # At its own bus. It fell short of its schedule, and buys the rest back in real time.
        "landfill": {"energy": 5 * hour("1.2", "1.5", 78, 96), "incurred_costs": D("-35.50"), "capacity": 1100 * ucap},
        # The lower of the two buses in each hour and market. Of its 5,400 kW, only 5 MW is bought.
        "ridge-wind": {
            "energy": hour(8, 0, min(39, 41), min(28, 31)) + hour(8, 6, min(78, 75), min(96, 99)),
            "capacity": 5000 * ucap,
        },
    }
    assert [parts["energy"] for parts in values.values()] == [D("343.50"), 441, 224 + 642]
    for project, parts in values.items():
        assert reports.values(project, day) == parts
        assert reports.payments(project, "paid") == {billed_on: (sum(parts.values()),)}
        assert reports.banks(project) == {}

    # The charges from 2025-05-01, on leaves 182 and 182.1. The hydro plant's demand is its nameplate.
    assert _credits(reports, "9200", "charged") == {billed_on: 162 + 400 * D("1.62")}
    # On standby: no customer charge, and only its 1,540 kW peak above standby's 900.
    assert _credits(reports, "9201", "charged") == {billed_on: (1540 - 900) * D("4.13")}
    # Sub-transmission has a make-whole charge, and a demand charge of $0.00.
    assert _credits(reports, "9202", "charged") == {billed_on: 4300 + D("85.53")}
    assert reports.bills("9201", "applied") == {day: (0,)}  # the payment is never a credit on the bill


def cost_sharing(reports):
    # The limited mechanism: each pays by its part of the kW to date, and $750 comes off (10.D.1.d).
    second, third = D(600_000) * 1000 / (2000 + 1000), D(600_000) * 3000 / (2000 + 1000 + 3000)
    assert (second, third) == (200_000, 300_000)
    assert _credits(reports, "9251", "charged") == {"2024-09-03": second}
    assert _credits(reports, "9252", "charged") == {"2025-02-03": third}
    assert _credits(reports, "9250", "paid") == {"2024-09-03": second - 750, "2025-02-03": (third - 750) * 2 / 3}
    assert _credits(reports, "9251", "paid") == {"2025-02-03": (third - 750) / 3}
    assert _credits(reports, "9252", "paid") == {}

    # Cost Sharing 2.0: its part of all the line's kW, times its part of the first mover's feet (10.D.2.4).
    all_kw = 4000 + 1000 + 3000
    near, far = D(400_000) * 1000 / all_kw * 6000 / 10_000, D(400_000) * 3000 / all_kw  # 12,000 feet count as 100%
    assert (near, far) == (30_000, 150_000)
    assert _credits(reports, "9261", "charged") == {"2024-09-03": near}
    assert _credits(reports, "9262", "charged") == {"2024-10-01": far}
    assert _credits(reports, "9260", "paid") == {"2024-09-03": near, "2024-10-01": far}
    assert _credits(reports, "9261", "paid") == {}


def farm_discount(reports):
    until_july, from_august = D("0.020"), D("0.025")
    assert _credits(reports, "9300", "applied") == {
        "2025-06-02": 3000 * until_july,
        "2025-07-02": min(4000 * until_july, 55),  # no more than the delivery charges (33.B.3)
        # It missed July 1, so July has nothing, and it is back from the period in which it applied (33.A.c).
        "2025-09-02": 3500 * from_august,
    }
    assert reports.banks("NYSEG:farm_discount") == {}  # June's other $25 is lost

    # The vineyard reapplied in time. June's excess meets July's usage first, and the rest is discounted (33.B.3.a).
    billed = (2600 - 1600) - (1900 - 1500)
    assert reports.bills("9301", "billed_kwh", "applied") == {
        "2025-06-30": (0, 0),
        "2025-07-31": (billed, billed * until_july),
    }
    assert reports.banks("vineyard") == {}
