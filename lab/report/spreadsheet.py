"""Model 2 as a workbook whose formulas follow the user's edits."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from failoverlab.errors import InputError
from failoverlab.files import write_file
from failoverlab.reliability.basic import POLICIES

_INPUT_ROW, _RATE_ROW, _RESULT_ROW, _STEP_ROW = 4, 7, 12, 18

# The closed form of docs/models.md, rearranged so that its large terms cancel on paper and not in
# rounding: the unknowns are x and y, and the second equation is the sum of both.
_STEPS = {
    "L": "λ1+λ2",
    "S": "L+γ1+γ2",
    "u1": "γ2/(μ1+λ2+γ2)",
    "u2": "γ1/(μ2+λ1+γ1)",
    "v1": "μ1/(μ1+λ2+γ2)",
    "v2": "μ2/(μ2+λ1+γ1)",
    "a11": "L+(β+α1)*γ1-λ1*v1*(L+γ1)/S",
    "a12": "γ2*λ2*v2/S-α2*γ2",
    "b1": "(γ2*(L-λ2*u2)+λ1*u1*(L+γ1))/S",
    "a21": "L+β*γ1-L*λ1*v1/S",
    "a22": "L+β*γ2-L*λ2*v2/S",
    "b2": "L*(γ1+γ2+λ1*u1+λ2*u2)/S",
    "x": "(b1*a22-a12*b2)/(a11*a22-a12*a21)",
    "y": "(a11*b2-b1*a21)/(a11*a22-a12*a21)",
    "k3": "u1+v1*x",
    "k4": "u2+v2*y",
    "K": "(μ1*μ2*(γ1+γ2)+λ1*μ2*(μ1+S)*k3+λ2*μ1*(μ2+S)*k4)/((λ1+μ1)*(λ2+μ2)*S)",
}
_RESULTS = {
    "Availability": ("K", "0.0000000000"),
    "Unavailability": ("1-K", "0.000E+00"),
    "Downtime, minutes a year": ("(1-K)*8760*60", "0.000"),
}
_FLAGS = ("β", "α1", "α2")
_BOLD = Font(bold=True)
_EDITABLE = PatternFill("solid", fgColor="FFF6CC")


def save_spreadsheet(
    path: Path,
    *,
    mtbf_h: Sequence[float],
    mttr_h: Sequence[float],
    activation_s: Sequence[float],
    caveats: Sequence[str] = (),
) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the spreadsheet is an Excel workbook. End the name in .xlsx.")
    book = Workbook()
    sheet = book.active
    sheet.title = "Two providers"
    _heading(sheet, 1, ["Two providers: edit the yellow cells"])
    rates = _write_inputs(sheet, mtbf_h, mttr_h, activation_s)
    _write_policies(sheet, rates)
    for row, caveat in enumerate(caveats, start=_INPUT_ROW):
        sheet.cell(row, 5, caveat).data_type = "s"
    sheet.column_dimensions["A"].width = 30
    for column in range(2, len(POLICIES) + 2):
        sheet.column_dimensions[get_column_letter(column)].width = 16
    buffer = io.BytesIO()
    book.save(buffer)
    write_file(path, buffer.getvalue())


def _write_inputs(sheet: Worksheet, *inputs: Sequence[float]) -> dict[str, str]:
    """Write the times and the rates that follow from them. Return each rate's cell."""
    rows = (
        ("MTBF, hours", "λ", "=1/{}", "greaterThan"),
        ("MTTR, hours", "μ", "=1/{}", "greaterThan"),
        ("Activation, seconds", "γ", "=3600/MAX({},0.000000001)", "greaterThanOrEqual"),
    )
    _heading(sheet, _INPUT_ROW - 1, ["", "Provider 1", "Provider 2"])
    cells = {}
    for offset, ((title, symbol, formula, bound), values) in enumerate(
        zip(rows, inputs, strict=True)
    ):
        sheet.cell(_INPUT_ROW + offset, 1, title)
        sheet.cell(_RATE_ROW + offset, 1, f"{symbol}, per hour")
        check = DataValidation(type="decimal", operator=bound, formula1="0", showErrorMessage=True)
        sheet.add_data_validation(check)
        for number, value in enumerate(values, start=1):
            given = sheet.cell(_INPUT_ROW + offset, number + 1, value)
            given.fill = _EDITABLE
            check.add(given)
            rate = sheet.cell(_RATE_ROW + offset, number + 1, formula.format(given.coordinate))
            cells[f"{symbol}{number}"] = f"${rate.column_letter}${rate.row}"
    return cells


def _write_policies(sheet: Worksheet, rates: Mapping[str, str]) -> None:
    _heading(sheet, _RESULT_ROW - 1, ["Policy", *POLICIES])
    _heading(sheet, _STEP_ROW - 1, ["Working", *POLICIES])
    row_of = {name: row for row, name in enumerate((*_FLAGS, *_STEPS), start=_STEP_ROW)}
    for row, title in enumerate(_RESULTS, start=_RESULT_ROW):
        sheet.cell(row, 1, title)
    for name, row in row_of.items():
        sheet.cell(row, 1, name)
    for name, step in _STEPS.items():
        sheet.cell(row_of[name], len(POLICIES) + 2, f"{name} = {step}")
    for column, policy in enumerate(POLICIES.values(), start=2):
        cells = {name: f"{get_column_letter(column)}{row}" for name, row in row_of.items()}
        cells |= rates
        for name, flag in zip(_FLAGS, policy, strict=True):
            sheet[cells[name]] = int(flag)
        for name, step in _STEPS.items():
            sheet[cells[name]] = _formula(step, cells)
        for row, (result, number_format) in enumerate(_RESULTS.values(), start=_RESULT_ROW):
            sheet.cell(row, column, _formula(result, cells)).number_format = number_format


def _formula(expression: str, cells: Mapping[str, str]) -> str:
    return "=" + re.sub(r"[^\W\d]\d*", lambda name: cells[name[0]], expression)


def _heading(sheet: Worksheet, row: int, titles: Sequence[str]) -> None:
    for column, title in enumerate(titles, start=1):
        sheet.cell(row, column, title).font = _BOLD
