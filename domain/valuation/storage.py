"""A hybrid facility's consumption, which comes off the injection that earns some components (26.B.7.v.d)."""

from domain.programs.component_elections import storage_option
from domain.valuation.worksheet import Worksheet


def net_storage(sheet: Worksheet) -> None:
    """Ruling: hybrid."""
    option, change = storage_option(sheet.docket, sheet.bill.period_start)
    if change:
        sheet.refs.add(change.ref)
    if option == "default":
        sheet.storage_kwh = sheet.consumption_kwh
    elif option == "import_netting" and sheet.injection_kwh:
        if sheet.bill.storage_kwh is None:
            sheet.lack("storage", "the host's bill has no storage_kwh, which import netting needs", "26.B.7.v.d.iii")
        else:
            sheet.storage_kwh = sheet.bill.storage_kwh
