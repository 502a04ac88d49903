"""What a frozen ledger holds: every example, a NYSEG project with a past, and each kind of correction and case."""

import shlex
import shutil
from pathlib import Path

from tests.support import write_table

EXAMPLES = Path(__file__).parents[2] / "examples"
MEMBERS = [f"00{number}" for number in range(7701, 7711)]
HOST = "007700"
_BILLS = "account,period_start,period_end,billed_on,delivery_charges,supply_charges,delivered_kwh,received_kwh\n"
_READS = "account,start,minutes,delivered_kwh,received_kwh\n"


def _form(received_on, percent):
    rows = [*((member, percent) for member in MEMBERS), (HOST, 100 - 10 * percent)]
    return [{"project": "gorge", "received_on": received_on, "account": a, "percent": share} for a, share in rows]


def _member_bills(period):
    return "".join(f"{member},{period},30.00,20.00,400,\n" for member in MEMBERS)


FILES = {
    "gorge/accounts": "account,name,utility,service_class\n007700,Gorge Solar LLC,NYSEG,SC6\n"
    + "".join(f'{account},"Café {account}, Inc.",NYSEG,SC1\n' for account in MEMBERS),
    "gorge/projects": """
        project,name,host_account,program,compensation,technology,ac_kw,zone,voltage,eligible_on,interconnected_on
        gorge,Gorge Solar,007700,cdg,phase_one,solar,300,CENTRL,secondary,2017-05-01,2018-05-01""",
    "gorge/allocations": [*_form("2018-02-01", 9), *_form("2025-05-05", 10)[:3]],  # the second does not total 100%
    "gorge/openings": """
        project,opening_on,item,account,date,value,low_mark,unit
        gorge,2025-05-15,form,,2018-02-01,,,
        gorge,2025-05-15,last_host_bill,,2025-05-02,,,
        gorge,2025-05-15,anniversary,,2025-05-01,,,
        gorge,2025-05-15,bank,007701,,150,,kWh
        gorge,2025-05-15,host_bank,,,900,,kWh
        gorge,2025-05-15,grace,,2023-06-02,700,500,kWh""",
    "gorge/rates": "utility,rate,key,effective_on,value\nNYSEG,retail,SC1,2020-01-01,0.10",
    "gorge/terms": "utility,term,effective_on,value\nNYSEG,admin_fee_percent,2026-01-01,2",
    "gorge/bills": f"{_BILLS}{HOST},2025-05-01,2025-05-31,2025-06-02,20.00,0.00,0,5000\n"
    + _member_bills("2025-05-10,2025-06-09,2025-06-10"),
    "stray/bills": f"{_BILLS}007702,2025-06-10,2025-06-12,2025-06-13,5.00,0.00,10,",
    "stray/reads": f"{_READS}007702,2025-06-11T12:00-04:00,60,1.5,0",
    "stray/prices": "Time Stamp,Name,PTID,LBMP ($/MWHr)\n06/11/2025 12:00,CENTRL,61754,31.07",
    "test/accounts": "account,name,utility,service_class\n007799,A test,NYSEG,SC1",
    "late/reads": f"{_READS}1000,2025-07-07T12:00-04:00,60,0,450.125",
    # What comes after the freeze: a new month, and a correction to what was settled before it.
    "next/bills": f"{_BILLS}{HOST},2025-06-01,2025-06-30,2025-07-02,20.00,0.00,0,6000\n"
    + _member_bills("2025-06-10,2025-07-09,2025-07-10"),
    "next/reads": f"{_READS}1000,2025-07-07T12:00-04:00,60,0,300",
}

COMMANDS = """
import examples gorge stray
settle
import test
void import 2 --reason 'a test file'
void bill 007702 2025-06-10 --reason 'another account'
void reads 007702 2025-06-11 --reason 'another meter'
void prices CENTRL 2025-06-11 --reason 'another zone'
dispute open 1001 --bill 2025-07-09 --amount 1.00 --complaint 'too little' --opened-on 2025-07-20
dispute note 1 'asked the meter shop'
import late --correct 'read again' --dispute 1
adjust propose 1002 --amount 25.00 --on 2025-07-09 --reason ordered
adjust approve 1 --actor second-person
adjust propose 1003 --amount 5.00 --on 2025-07-09 --reason goodwill
adjust decline 2 --reason 'no grounds' --actor second-person
settle
dispute resolve 1 --finding 'the read was corrected'
dispute open 1004 --bill 2025-07-09 --amount 2.00 --complaint 'still open' --opened-on 2025-07-21
"""

# Asked at the freeze, and again of every later version.
ASKED_COMMANDS = """
feed --limit 12
explain bill 1001 2025-07-09
explain forfeiture gorge
statement customer 1001
statement host meadow --month 2025-07
history 007702
token list
"""
ASKED_ROUTES = """
/accounts/1001/balance
/accounts/1001/bills/2025-07-09/explanation
/accounts/1001/statement
/accounts/1002/history
/accounts?limit=3
/adjustments/1
/disputes/1
/dry-runs/1/changes
/events?limit=3
/feed?limit=12
/jobs/1
/jobs/2
/projects/gorge/statement
/projects/meadow/values/2025-07-08/explanation
/projects?limit=3
/reports/bills?account=1001
/reports/grace
"""


def tell(run, folder):
    """`run` is the command line, working in the folder."""
    for name, table in FILES.items():
        write_table(folder / f"{name}.csv", table)
    (folder / "examples").mkdir()
    for file in EXAMPLES.glob("*/*.csv"):
        shutil.copyfile(file, folder / "examples" / f"{file.parent.name}-{file.name}")
    for command in COMMANDS.strip().splitlines():
        run(*shlex.split(command))
