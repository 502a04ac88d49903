"""The input files: their columns, and the facts in their rows."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Literal, get_args

from domain import bills, facts, filings, requests
from readers import cells, nyiso
from readers.cells import Choice, day, identifier, text, tranche
from readers.forms import ALLOCATIONS
from readers.meter_tables import DOWNLOAD
from readers.openings import OPENINGS
from readers.own_reads import READS
from readers.programs import PROGRAM_LAYOUTS
from readers.rows import read_facts, reparse, utility
from readers.table import Layout, Table, Values, moment, numeric, whole

_voltage = Choice(facts.Voltage)
_program = Choice(facts.ProgramName, {"buyback": "on_site", "ssfa": "solar_for_all"})
_rate_class = Choice(facts.RateClass)
_BILL_NUMBERS = [name for name in bills.Bill.model_fields if name.endswith(("_kwh", "_kw"))]
_BILL_NUMBERS += ["demand_charges", "incurred_costs"]
_storage_option = Choice(
    facts.StorageOption, dict(zip(("i", "ii", "iii", "iv"), get_args(facts.StorageOption), strict=True))
)


def _tidy_request(table: Table, values: Values) -> None:
    in_percent = values["request"] in ("net_crediting", "savings_rate")
    number = table.percentage if in_percent else partial(table.amount, below_a_thousand=values["request"] != "disburse")
    words = {
        "switch": Choice(requests.SwitchTo),
        "service_class": Choice(requests.ServiceOption, {"tou": "time_of_use"}),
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
    return f"{Choice(Literal['phase_one', 'value_stack'])(compensation)}:{cells.service_class(service_class)}"


def _class_key(cell: str, needs_period: bool = False) -> str:
    service_class, colon, period = (part.strip() for part in cell.partition(":"))
    if not service_class or (needs_period and not colon):
        raise ValueError("the key is SERVICE_CLASS:PERIOD, such as SC4:on_peak")
    return cells.service_class(service_class) + (f":{cells.time_period(period)}" if colon else "")


def _bus(cell: str) -> str:
    return "lowest" if cells.fold(cell) == "lowest" else identifier(cell)


def _no_key(_: str) -> str:
    raise ValueError("this rate takes no key")


def _rate_value(table: Table, rate: str, cell: str) -> Decimal:
    if rate in ("loss_factor", "tou_factor") and cell.endswith("%"):
        if rate == "loss_factor" and table.percentage(cell) < 100:
            raise ValueError("a loss factor is a multiplier: for losses of 4.68%, write 1.0468")
        return table.percentage(cell).scaleb(-2)
    return table.percentage(cell) if rate in ("compensation_level", "wacc") else table.amount(cell, True)


def _tidy_rate(table: Table, values: Values) -> None:
    rate = values["rate"]
    reparse(values, "value", partial(_rate_value, table, rate))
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
        "compensation_level": Choice(Literal["solar", "storage", "reduced", "reach"]),
        **dict.fromkeys(("buy_back_customer", "buy_back_make_whole", "buy_back_demand"), _rate_class),
        **dict.fromkeys(("performance", "bonus"), Choice(Literal["voluntary", "dlrp", "term_dlm", "auto_dlm"])),
    }
    reparse(values, "key", nyiso.zone if "capacity" in rate else keys.get(rate, _no_key))


LAYOUTS = (
    Layout(
        "accounts",
        {"account": identifier, "name": text, "utility": utility, "service_class": cells.service_class},
        {"demand_kw": numeric, "annual_kwh": numeric, "dwelling_units": whole, "effective_on": day,
         "hourly_pricing": cells.yes_or_blank, "zone": nyiso.zone, "low_income": cells.yes_or_blank,
         "disadvantaged": cells.yes_or_blank},
        partial(read_facts, facts.AccountProfile),
        aliases={"name": ("Account Name", "Customer Name"), "service_class": ("Service Classification",)},
    ),
    Layout(
        "projects",
        {
            "project": identifier, "name": text, "host_account": identifier, "program": _program,
            "compensation": Choice(facts.Compensation),
            "technology": Choice(facts.Technology, {"hydroelectric": "hydro", "battery": "storage"}),
            "ac_kw": numeric, "zone": nyiso.zone, "voltage": _voltage, "eligible_on": day, "interconnected_on": day,
        },
        {
            "capacity_alternative": whole, "mtc_tranche": tranche, "community_credit_tranche": tranche,
            "lsrv_area": text, "expected_annual_kwh": numeric, "waiver": Choice(facts.Waiver),
            "dc_kw": numeric, "recs": Choice(facts.Recs), "storage_kw": numeric, "storage_option": _storage_option,
            "farm": cells.yes_or_no, "monetary": cells.yes_or_no,
            "bus": _bus, "rate_class": _rate_class, "contract_kw": numeric, "standby_kw": numeric, "non_wires_on": day,
        },
        partial(read_facts, facts.ProjectProfile),
    ),
    Layout(
        "rates",
        {"utility": utility, "rate": Choice(filings.RateName), "effective_on": day, "value": text},
        {"key": text},
        partial(read_facts, filings.Rate, tidy=_tidy_rate),
    ),
    ALLOCATIONS,
    Layout(
        "requests",
        {"project": identifier, "received_on": day, "request": Choice(requests.RequestName)},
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
    READS,
    Layout(
        "hours",
        {"utility": utility, "kind": Choice(filings.HoursKind), "start": moment, "hours": whole},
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
)  # fmt: skip
FILE_LAYOUTS = (*LAYOUTS, *nyiso.PRICE_LAYOUTS, DOWNLOAD)
