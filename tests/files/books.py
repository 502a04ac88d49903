"""Workbooks written by libraries other than those that read them. A cell is a value, or (value, number format)."""

from datetime import date, datetime
from io import BytesIO

import xlsxwriter
import xlwt
from odf import opendocument, style, table, text


def _cells(rows):
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            value, pattern = cell if isinstance(cell, tuple) else (cell, "General")
            if value is not None:
                yield number, column, value, "m/d/yy h:mm" if isinstance(value, date) else pattern


def xlsx(**sheets):
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, column, value, pattern in _cells(rows):
                sheet.write(number, column, value, book.add_format({"num_format": pattern}))
            if name == "hidden":
                sheet.hide()
    return content.getvalue()


def xls(**sheets):
    content, book = BytesIO(), xlwt.Workbook(style_compression=2)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == "hidden")
        for number, column, value, pattern in _cells(rows):
            sheet.write(number, column, value, xlwt.easyxf(num_format_str=pattern))
    book.save(content)
    return content.getvalue()


def _ods_cell(cell):
    value, pattern = cell if isinstance(cell, tuple) else (cell, "")
    if value is None:
        return table.TableCell()
    if isinstance(value, date | datetime):
        made = table.TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, str):
        made = table.TableCell(valuetype="string")
    else:
        made = table.TableCell(valuetype="percentage" if "%" in pattern else "float", value=value)
    made.addElement(text.P(text=str(value).zfill(len(pattern) * (set(pattern) == {"0"}))))
    return made


def ods(**sheets):
    content, book = BytesIO(), opendocument.OpenDocumentSpreadsheet()
    hidden = style.Style(name="hidden", family="table")
    hidden.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(hidden)
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **{"stylename": hidden} if name == "hidden" else {})
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in [*map(_ods_cell, row), table.TableCell(numbercolumnsrepeated=16_000)]:
                line.addElement(cell)
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_048_000))
        rest.addElement(table.TableCell())
        book.spreadsheet.addElement(sheet)
    book.write(content)
    return content.getvalue()
