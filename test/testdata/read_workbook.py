"""Prints a workbook as openpyxl reads it."""

import sys

import openpyxl

streamed = openpyxl.load_workbook(sys.argv[1], read_only=True)
print(f"By {streamed.properties.creator} in {streamed.properties.created.year}")
for sheet in openpyxl.load_workbook(sys.argv[1]):
    filtered = sheet.auto_filter.ref.replace("$", "")
    if streamed[sheet.title].calculate_dimension() != filtered or sheet.dimensions != filtered:
        sys.exit(f"{sheet.title} does not state its size")
    print(f"{sheet.title} frozen={sheet.freeze_panes} filter={filtered}")
    for row in sheet.iter_rows():
        print(["FORMULA" if cell.data_type == "f" else cell.value for cell in row])
    for choice in sheet.data_validations.dataValidation:
        print(f"{choice.sqref} is one of {choice.formula1}")
