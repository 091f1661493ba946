"""Rows as an xlsx file, with numbers and dates stored as such."""

import io

import xlsxwriter


def as_xlsx(sheets, date_format="yyyy-mm-dd"):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": date_format, "in_memory": True}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()
