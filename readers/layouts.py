"""The input files: their columns, and the facts in their rows."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, Literal, get_args

from pydantic import TypeAdapter, ValidationError

from domain import bills, facts, filings, requests
from domain.calendar import minute_of
from domain.series import MAX_INTERVAL_MINUTES, Interval
from domain.submission import Offer
from readers import cells, nyiso
from readers.cells import choice, day, identifier, moment, text, tranche
from readers.openings import OPENINGS
from readers.programs import PROGRAM_LAYOUTS
from readers.rows import Values, read_facts, reparse, utility
from readers.table import Layout, Table, cause_of_invalid, numeric, small, whole

_voltage = choice(facts.Voltage)
_program = choice(facts.ProgramName, {"buyback": "on_site", "ssfa": "solar_for_all"})
_rate_class = choice(facts.RateClass)
_BILL_NUMBERS = [name for name in bills.Bill.model_fields if name.endswith(("_kwh", "_kw"))]
_BILL_NUMBERS += ["demand_charges", "incurred_costs"]
_storage_option = choice(
    facts.StorageOption, dict(zip(("i", "ii", "iii", "iv"), get_args(facts.StorageOption), strict=True))
)


def _tidy_request(table: Table, values: Values) -> None:
    number = partial(table.number, below_a_thousand=values["request"] != "disburse")
    words = {
        "switch": choice(requests.SwitchTo),
        "service_class": choice(requests.ServiceOption, {"tou": "time_of_use"}),
    }
    reparse(values, "value", words.get(values["request"], number))


def _mtc_key(cell: str) -> str:
    number, colon, service_class = (part.strip() for part in cell.partition(":"))
    if not (number and colon and service_class):
        raise ValueError("an mtc key is TRANCHE:SERVICE_CLASS, such as 2:SC1")
    return f"{number}:{cells.service_class(service_class)}"


def _cbc_key(cell: str) -> str:
    compensation, colon, service_class = (part.strip() for part in cell.partition(":"))
    if not (colon and service_class):
        raise ValueError("a cbc key is COMPENSATION:SERVICE_CLASS, such as phase_one:SC1")
    return f"{choice(Literal['phase_one', 'value_stack'])(compensation)}:{cells.service_class(service_class)}"


def _class_key(cell: str, needs_period: bool = False) -> str:
    service_class, colon, period = (part.strip() for part in cell.partition(":"))
    if not service_class or (needs_period and not colon):
        raise ValueError("the key is SERVICE_CLASS:PERIOD, such as SC4:on_peak")
    return cells.service_class(service_class) + (f":{cells.time_period(period)}" if colon else "")


def _bus(cell: str) -> str:
    return "lowest" if cells.fold(cell) == "lowest" else identifier(cell)


def _no_key(_: str) -> str:
    raise ValueError("this rate takes no key")


def _tidy_rate(_: Table, values: Values) -> None:
    rate = values["rate"]
    keys: dict[str, Callable[[str], str]] = {
        "loss_factor": _voltage,
        "mtc": _mtc_key,
        "community_credit": tranche,
        "lsrv": text,
        "legacy_lsrv": text,
        "cbc": _cbc_key,
        "retail": _class_key,
        "tou_factor": partial(_class_key, needs_period=True),
        "hourly_adder": cells.service_class,
        "buy_back": nyiso.zone,
        "avoided_cost": nyiso.zone,
        "ucap": nyiso.zone,
        "compensation_level": choice(Literal["solar", "storage", "reduced", "reach"]),
        **dict.fromkeys(("buy_back_customer", "buy_back_make_whole", "buy_back_demand"), _rate_class),
        **dict.fromkeys(("performance", "bonus"), choice(Literal["voluntary", "dlrp", "term_dlm", "auto_dlm"])),
    }
    reparse(values, "key", nyiso.zone if "capacity" in rate else keys.get(rate, _no_key))


def _read_forms(table: Table) -> None:
    percent: TypeAdapter[Decimal] = TypeAdapter(facts.Quantity)
    forms: dict[tuple[Any, ...], dict[str, tuple[Decimal, int]]] = {}
    for row, values, readable in table.rows():
        if not readable:
            continue
        rows = forms.setdefault((values["project"], values["received_on"], values.get("kind", "regular")), {})
        account = values["account"]
        if account in rows:
            table.complain(row, "account", f"account {account} is on this form twice, also at row {rows[account][1]}")
        try:
            rows.setdefault(account, (percent.validate_python(values["percent"]), row))
        except ValidationError as invalid:
            table.complain(row, "percent", cause_of_invalid(invalid.errors()[0]))
    for (project, received_on, kind), rows in forms.items():
        places = {account: row for account, (_, row) in rows.items()}
        shares = tuple(sorted((account, share) for account, (share, _) in rows.items()))
        first = min(places.values(), default=0)
        try:
            numbers = tuple(places[account] for account, _ in shares)
            form = facts.AllocationForm(
                project=project, received_on=received_on, kind=kind, shares=shares, rows=numbers
            )
            table.submission.offers.append(Offer(form, table.source, first, places))
        except ValidationError as invalid:
            for error in invalid.errors():
                share = error["loc"][0] == "shares"
                row = places[shares[int(error["loc"][1])][0]] if share else first
                table.complain(row, "account" if share else str(error["loc"][0]), cause_of_invalid(error))


def _read_reads(table: Table) -> None:
    for row, values, readable in table.rows():
        if not readable:
            continue
        faults = [
            (column, f"{values[column]}: energy is zero or more, below 10¹², with 20 decimals at most")
            for column in ("delivered_kwh", "received_kwh")
            if not 0 <= values[column] < 10**12 or values[column].as_tuple().exponent < -20
        ]
        if not 0 < values["minutes"] <= MAX_INTERVAL_MINUTES:
            faults.append(("minutes", f"{values['minutes']}: an interval lasts 1 to {MAX_INTERVAL_MINUTES} minutes"))
        for column, cause in faults:
            table.complain(row, column, cause)
        if not faults:
            energy, estimated = (
                (values["delivered_kwh"], values["received_kwh"]),
                values.get("quality") == "estimated",
            )
            read = Interval(minute_of(values["start"]), values["minutes"], *energy, estimated, row)
            table.submission.reads[values["account"]].append((read, table.source))


LAYOUTS = (
    Layout(
        "accounts",
        {"account": identifier, "name": text, "utility": utility, "service_class": cells.service_class},
        {"demand_kw": numeric, "annual_kwh": numeric, "dwelling_units": whole, "effective_on": day,
         "hourly_pricing": cells.yes_or_blank, "zone": nyiso.zone, "low_income": cells.yes_or_blank,
         "disadvantaged": cells.yes_or_blank},
        partial(read_facts, facts.AccountProfile),
    ),
    Layout(
        "projects",
        {
            "project": identifier, "name": text, "host_account": identifier, "program": _program,
            "compensation": choice(facts.Compensation),
            "technology": choice(facts.Technology, {"hydroelectric": "hydro", "battery": "storage"}),
            "ac_kw": numeric, "zone": nyiso.zone, "voltage": _voltage, "eligible_on": day, "interconnected_on": day,
        },
        {
            "capacity_alternative": whole, "mtc_tranche": tranche, "community_credit_tranche": tranche,
            "lsrv_area": text, "expected_annual_kwh": numeric, "waiver": choice(facts.Waiver),
            "dc_kw": numeric, "recs": choice(facts.Recs), "storage_kw": numeric, "storage_option": _storage_option,
            "farm": cells.yes_or_no, "monetary": cells.yes_or_no,
            "bus": _bus, "rate_class": _rate_class, "contract_kw": numeric, "standby_kw": numeric, "non_wires_on": day,
        },
        partial(read_facts, facts.ProjectProfile),
    ),
    Layout(
        "rates",
        {"utility": utility, "rate": choice(filings.RateName), "effective_on": day, "value": small},
        {"key": text},
        partial(read_facts, filings.Rate, tidy=_tidy_rate),
    ),
    Layout(
        "allocations",
        {"project": identifier, "received_on": day, "account": identifier, "percent": small},
        {"kind": choice(facts.FormKind)},
        _read_forms,
    ),
    Layout(
        "requests",
        {"project": identifier, "received_on": day, "request": choice(requests.RequestName)},
        {"account": identifier, "value": text, "effective_on": day},
        partial(read_facts, requests.Request, tidy=_tidy_request),
    ),
    Layout(
        "bills",
        {
            "account": identifier, "period_start": day, "period_end": day, "billed_on": day,
            "delivery_charges": numeric, "supply_charges": numeric,
        },
        {"final": cells.yes_or_no} | dict.fromkeys(_BILL_NUMBERS, numeric),
        partial(read_facts, bills.Bill),
    ),
    Layout(
        "reads",
        {"account": identifier, "start": moment, "minutes": whole, "delivered_kwh": numeric, "received_kwh": numeric},
        {"quality": choice(Literal["actual", "estimated"])},
        _read_reads,
    ),
    Layout(
        "hours",
        {"utility": utility, "kind": choice(filings.HoursKind), "start": moment, "hours": whole},
        {"area": text, "called_at": moment},
        partial(read_facts, filings.DeclaredHours),
    ),
    Layout(
        "terms",
        {"utility": utility, "term": text, "effective_on": day, "value": text},
        {},
        partial(read_facts, filings.TermAmendment),
    ),
    OPENINGS,
    *PROGRAM_LAYOUTS,
    nyiso.DAY_AHEAD,
)  # fmt: skip
