"""What each report is. It stands apart from the reports, so that `--help` need not load them."""

ABOUT = {
    "values": "each period's value, by component",
    "bills": "the credit on each bill, as restated and as first issued",
    "balances": "satellite banks and host banks",
    "grace": "grace periods and their low marks",
    "forfeitures": "credit lost, and why",
    "payments": "payments to hosts: Net Crediting, cash-outs, buy-back and the pools",
    "entries": "every posting, original or adjustment",
    "rollforward": "opening to closing balance, by project and period",
    "credits": "each account's other programs: earned, applied, paid and charged",
    "pools": "the Solar for All and REACH pools by year, and their published credit",
    "recovery": "Value Stack credit by month, component, service class and voltage",
    "rejections": "rejected forms, requests and enrolments, with the rule",
    "exceptions": "what needs a person, and what to do about it",
    "warnings": "coming forfeitures, late credit, growing banks and yearly duties",
    "disputes": "the open ones first, oldest first",
    "adjustments": "manual adjustments, proposed or decided",
    "tranches": "capacity taken in each tranche, and under each cap",
    "reads": "metered energy, by account and day",
    "prices": "prices of the day-ahead market, by zone and hour",
    "imports": "each import, with the number that voids it",
    "terms": "tariff windows, notice days and limits",
}
OF_PROGRAMS = ("credits", "pools")  # the console lists these only where they can have rows
