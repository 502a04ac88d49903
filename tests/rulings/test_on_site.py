"""A Value Stack project whose credit stays on its own account (26.B.7.iv.2.a, 26.B.8, 26.B.9, 35.D.4.b)."""

from tests.rulings.valuing import Scenario, usd

HOME = {"service_class": "SC1", "demand_kw": ""}
SHOP = {"service_class": "SC2", "demand_kw": ""}
JULY_1, JULY_2, JULY_3 = "2024-07-01", "2024-07-02", "2024-07-03"  # Monday to Wednesday


class Sites(Scenario):
    """Several projects to a ledger, on-site unless told otherwise. An injected kWh is worth 10 cents of energy."""

    def __init__(self, ledger):
        super().__init__(ledger)
        self.lbmp = 100

    def site(self, name, *periods, host=None, **profile):
        """`host` has the columns in which the account differs from a demand-billed business."""
        self.project(*periods, name=name, **{"program": "on_site"} | profile)
        self.tables["accounts"][-1] |= host or {}

    def request(self, project, received_on, request, value="", **columns):
        self._add("requests", project=project, received_on=received_on, request=request, value=value, **columns)

    def consume(self, project, kwh):
        for hour, amount in kwh.items():
            self.read(hour, 60, 0, delivered=amount, project=project)

    def billed(self, project, column):
        """One column of the host's bills, in period order. None where it is blank."""
        rows = self.ledger.rows("bills", "account", "period_end", column)
        return [usd(cell) if cell else None for account, _, cell in sorted(rows) if account == f"{project}-host"]

    def earned(self, component, project):
        return list(self.by_period(component, project).values())

    def rejections(self):
        return self.ledger.rows("rejections", "project", "received_on", "rule")

    def cited(self, kind):
        """(project, rule) of each exception of a kind."""
        rows = self.ledger.rows("exceptions", "kind", "project", "rule")
        return sorted((project, rule) for found, project, rule in rows if found == kind)

    def forfeitures(self):
        rows = self.ledger.rows("forfeitures", "project", "date", "reason", "amount", "rule")
        return sorted((project, day, reason, usd(amount), rule) for project, day, reason, amount, rule in rows)


def test_whole_value_pays_the_own_bill_and_the_rest_carries_forward(ledger):
    s = Sites(ledger)
    s.rates(capacity_1="0.02", environmental="0.03", drv="0.05")
    for name, host in {"home": HOME, "plant": {}}.items():
        s.site(name, host=host, kwh={f"{JULY_1} 15": 500, f"{JULY_3} 10": 100})
        for day, charges in {JULY_1: 30, JULY_2: 50, JULY_3: 80}.items():
            s.host_bill(day, name, charges=charges)
    s.settle()
    for name in ("home", "plant"):
        # 500 × (0.10 + 0.02 + 0.03 + 0.05) = 100, and outside the DRV window 100 × 0.15 = 15
        assert s.billed(name, "applied") == [30, 50, (100 - 30 - 50) + 15]
        assert s.billed(name, "bill_credit") == s.billed(name, "applied")
        assert s.banks(name) == {}
    assert s.forfeitures() == []


def test_bank_outlasts_any_grace_period(ledger):
    s = Sites(ledger)
    s.site("P", "2020-07-01", "2021-07-01", "2022-07-01", "2023-07-01", kwh={"2020-07-01 10": 1000})
    s.host_bill(JULY_1, charges=40)
    s.settle()
    assert s.banks() == {"P-host": 100 - 40}
    assert ledger.report("grace") == []


def test_final_bill_is_paid_first_and_the_rest_is_lost(ledger):
    s = Sites(ledger)
    for name, utility in {"R": "RGE", "N": "NYSEG"}.items():
        s.site(name, JULY_1, utility=utility, kwh={f"{JULY_1} 10": 1000, f"{JULY_2} 10": 200, f"{JULY_3} 10": 50})
        s.host_bill(JULY_2, name, charges=45, final="yes")
        s.host_bill(JULY_3, name, charges=10)
    s.settle()
    assert s.forfeitures() == [
        ("N", JULY_3, "host_closed", 100 + 20 - 45, "40.B.8.c"),
        ("R", JULY_3, "host_closed", 100 + 20 - 45, "26.B.8.c"),
    ]
    assert s.billed("R", "applied") == [0, 45, 0]
    assert s.components("R") == {"energy": 100 + 20}
    assert s.exceptions(project="R") == ["bill_after_closure"]
    assert ledger.report("payments") == []


def test_bank_is_lost_with_the_bill_that_holds_the_last_day_of_the_25th_year(ledger):
    s = Sites(ledger)
    for name, interconnected_on in {"ends": "1999-07-02", "goes-on": "1999-07-04"}.items():
        s.site(name, interconnected_on=interconnected_on, kwh={f"{JULY_1} 23": 1000, f"{JULY_2} 00": 200})
        s.host_bill(f"{JULY_1}..{JULY_2}", name, charges=30)
    s.host_bill(JULY_3, "ends", charges=30)
    s.settle()
    assert s.forfeitures() == [("ends", JULY_3, "term_ended", 100 - 30, "26.B.9")]
    assert s.billed("ends", "applied") == [30, 0]
    assert s.banks("goes-on") == {"goes-on-host": 100 + 20 - 30}


def test_billed_kwh_nets_within_the_hour_and_not_across_hours(ledger):
    s = Sites(ledger)
    s.site("P", JULY_1, JULY_2, kwh={f"{JULY_1} 12": 900})
    s.consume("P", {f"{JULY_1} 02": 40})
    s.read(f"{JULY_1} 08:00", 30, 0, delivered=25)
    s.read(f"{JULY_1} 08:30", 30, 10)
    s.read(f"{JULY_1} 09", 60, 30, delivered=20)
    s.settle()
    assert s.billed("P", "billed_kwh") == [40 + (25 - 10), 0]
    assert s.components() == {"energy": (900 + (30 - 20)) * usd("0.10")}


def test_billed_kwh_covers_the_days_of_a_period_that_are_outside_the_term(unchecked):
    s = Sites(unchecked)
    for name, interconnected_on in {"starts": JULY_2, "ends": "1999-07-02"}.items():
        s.site(name, interconnected_on=interconnected_on)
        s.host_bill(f"{JULY_1}..{JULY_2}", name, delivered_kwh=40 + 7)
        s.consume(name, {f"{JULY_1} 02": 40, f"{JULY_2} 02": 7})
    s.settle()
    assert [s.billed(name, "billed_kwh") for name in ("starts", "ends")] == [[40 + 7], [40 + 7]]


def test_billed_kwh_is_never_a_part_of_the_usage(unchecked):
    """26.B.7.iv.1 excuses estimating injection. It does not make consumption free."""
    s = Sites(unchecked)
    s.site("P", JULY_1)
    s.consume("P", {f"{JULY_1} 02": 40})
    s.read(f"{JULY_1} 03", 60, 0, delivered=60, quality="estimated")
    s.settle()
    assert s.billed("P", "billed_kwh") in ([40 + 60], [None])


def test_own_credit_is_used_before_remote_credit(ledger):
    s = Sites(ledger)
    # The remote host's id sorts between the two, and all three are billed on one day.
    s.site("m", JULY_1, program="remote_crediting", kwh={f"{JULY_1} 10": 2000})
    for name, charges in {"a": 20, "z": 70}.items():
        s.site(name, kwh={f"{JULY_1} 10": 300})
        s.host_bill(JULY_1, name, charges=charges)
    s.form({"a-host": 50, "z-host": 50}, "m")
    s.settle()
    assert (s.banks("a"), s.banks("z")) == ({"a-host": 30 - 20}, {})
    assert s.banks("m") == {"a-host": 100, "z-host": 100 - (70 - 30)}
    assert (s.billed("a", "applied"), s.billed("z", "applied")) == ([20], [70])


def test_closure_loses_own_credit_and_returns_remote_credit(ledger):
    s = Sites(ledger)
    s.site("remote", JULY_1, program="remote_crediting", kwh={f"{JULY_1} 10": 1000})
    s.site("P", kwh={f"{JULY_2} 10": 300})
    s.host_bill(JULY_2, charges=20, final="yes")
    s.form({"P-host": 100}, "remote")
    s.settle()
    assert s.forfeitures() == [("P", JULY_3, "host_closed", 30 - 20, "26.B.8.c")]
    assert s.banks("remote") == {"remote-host": 100}


def test_on_site_project_has_no_forms_and_none_of_a_hosts_requests(ledger):
    s = Sites(ledger)
    s.site("P", JULY_1, kwh={f"{JULY_1} 10": 1000})
    s.form({"a": 100}, received_on="2024-01-01")
    s.request("P", "2024-01-02", "net_crediting", 10)
    s.request("P", "2024-01-03", "switch", "cdg")
    s.request("P", "2024-01-04", "disburse", 5, account="a")
    s.request("P", "2024-01-05", "recertify")
    s.settle(rejected="P")
    rules = [rule for _, _, rule in s.rejections()]
    assert rules == ["26.B.7.iv.2.a", "23.7.5.a", "26.B.10", "request-checks", "request-checks"]
    assert s.banks() == {"P-host": 100}


def opted_in(s, name, **profile):
    """Leaves Phase One before the period, and injects 100 kWh."""
    usual = {"compensation": "phase_one", "eligible_on": "2017-06-01", "host": HOME, "mtc_tranche": 1}
    s.site(name, JULY_1, kwh={f"{JULY_1} 10": 100}, **usual | profile)
    s.request(name, "2018-06-01", "value_stack")


def test_mtc_is_for_a_mass_market_customer_who_opted_in_within_the_home_limits(unchecked):
    s = Sites(unchecked)
    s.rates(mtc="0.03")
    opted_in(s, "solar-25", ac_kw=25)
    opted_in(s, "solar-over", ac_kw="25.001")
    opted_in(s, "wind-10", technology="wind", ac_kw=10)
    opted_in(s, "wind-over", technology="wind", ac_kw="10.001")
    opted_in(s, "hydro-over", technology="hydro", ac_kw="25.001")
    opted_in(s, "shop", ac_kw=100, host=SHOP)
    opted_in(s, "demand-billed", ac_kw=10, host={})
    s.site("never-net-metered", JULY_1, host=HOME, ac_kw=10, mtc_tranche=1, kwh={f"{JULY_1} 10": 100})
    s.settle()
    paid = {name: amount for name, amount in s.by_project("mtc").items() if amount}
    assert paid == dict.fromkeys(("solar-25", "wind-10", "shop"), 100 * usd("0.03"))
    assert s.banks("shop") == {"shop-host": 10 + 3}


def test_mtc_after_an_opt_in_goes_by_the_hosts_class_and_the_community_credit_has_no_home_limit(ledger):
    s = Sites(ledger)
    s.rate("mtc", "0.03", key="1:SC1")
    s.rate("mtc", "0.05", key="1:SC2")
    s.rates(community_credit="0.02")
    opted_in(s, "shop", ac_kw=100, host=SHOP)
    opted_in(s, "large-home", ac_kw=26, mtc_tranche="", community_credit_tranche=1)
    s.settle()
    assert (s.components("shop")["mtc"], s.components("large-home")["community_credit"]) == (5, 2)


def test_legacy_drv_is_shared_like_the_rest_where_there_is_no_personal_value(ledger):
    s = Sites(ledger)
    s.rates(legacy_drv="0.01")
    s.declare("utility_peak", "2023-07-27 17")
    kwh = {"2023-07-27 17": 1, f"{JULY_1} 10": "0.1"}  # a cent of DRV, and a cent of energy
    s.site("P", JULY_1, program="remote_crediting", mtc_tranche=1, kwh=kwh, eligible_on="2018-07-26")
    s.form({"A": 50, "B": 50})
    s.settle()
    assert s.banks() == {"A": usd("0.01"), "B": usd("0.01")}  # split apart, A would have both odd cents


def test_mtc_has_no_home_limit_for_farm_waste(unchecked):
    """26.B.6.vi.b limits solar, micro-hydro, fuel cells and wind."""
    s = Sites(unchecked)
    s.rates(mtc="0.03")
    opted_in(s, "P", technology="farm_waste", ac_kw=200)
    s.settle()
    assert s.by_project("mtc") == {"P": 100 * usd("0.03")}


def test_mtc_on_the_whole_project_leaves_no_drv_whatever_the_vintage(ledger):
    """26.B.6.vi.d. The Community Credit has no such clause."""
    s = Sites(ledger)
    s.rates(mtc="0.03", community_credit="0.02", drv="0.50")
    profiles = {
        "mtc": {"mtc_tranche": 1},
        "too-large": {"mtc_tranche": 1, "ac_kw": 26},
        "community": {"community_credit_tranche": 1},
    }
    for name, profile in profiles.items():
        usual = {"compensation": "phase_one", "eligible_on": "2017-06-01", "host": HOME, "ac_kw": 10}
        s.site(name, JULY_1, kwh={f"{JULY_1} 15": 100}, **usual | profile)
        s.request(name, "2018-07-27", "value_stack")
    s.settle()
    assert s.by_project("drv") == {"mtc": 0, "too-large": 50, "community": 50}
    assert s.banks("mtc") == {"mtc-host": 10 + 3}
