"""The forms in which SAP GUI saves a list: a workbook, a framed or hierarchical print, or text with tabs."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby
from unicodedata import east_asian_width

from erp_shapes.company import LAST_DAY, as_csv
from erp_shapes.workbooks import as_xlsx

PAGE_ROWS = 58


@dataclass(frozen=True)
class Report:
    fields: list[str]
    rows: list[dict]
    key: str = "part"
    """What the list is sorted and subtotalled by."""
    sums: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    def groups(self):
        ordered = sorted(self.rows, key=lambda row: row[self.key])
        return [list(rows) for _, rows in groupby(ordered, key=lambda row: row[self.key])]

    def total(self, rows, stars="**"):
        sums = {field: sum(row[field] for row in rows) for field in self.sums}
        return {"stars": stars} | sums | {field: rows[-1].get(field) for field in self.units}

    def subtotalled(self, above=False):
        """A subtotal keeps its group's key, so it names a material just as the rows that it repeats do."""
        rows = []
        for group in self.groups():
            subtotal = self.total(group, "*") | {self.key: group[0][self.key]}
            rows += [subtotal, *group] if above else [*group, subtotal]
        return [self.total(self.rows), *rows] if above else [*rows, self.total(self.rows)]


def workbook(report, language, sheet="Sheet1", subtotals=False):
    """Totals are told apart only by their colour and their empty cells."""
    rows = report.subtotalled() if subtotals else report.rows + [report.total(report.rows)] * bool(report.sums)
    header = [language.label(field) for field in report.fields]
    return as_xlsx({sheet: [header, *([row.get(field) for field in report.fields] for row in rows)]})


def resaved(report, language):
    """A workbook with its totals above their groups, saved again as CSV by a spreadsheet program."""

    def cell(value):
        text = shown(value, language).strip()
        return f"-{text[:-1]}" if text.endswith("-") else text

    rows = [[cell(row.get(field)) for field in report.fields] for row in report.subtotalled(above=True)]
    return as_csv([[language.label(field) for field in report.fields], *rows], ";").encode(language.encoding)


def framed(report, language):
    header, *rows = _padded(["stars", *report.fields], report.subtotalled(), language)
    header = f"|{'|'.join(header)}|"
    rule, lines = "-" * _width(header), []
    for page, start in enumerate(range(0, len(rows), PAGE_ROWS), start=1):
        lines += [_title(language, page), "-" * 80, rule, header, f"|{rule[2:]}|"]
        lines += [*(f"|{'|'.join(row)}|" for row in rows[start : start + PAGE_ROWS]), rule]
    return as_text(lines, language.encoding)


def tabbed(report, language):
    """What SAP calls a spreadsheet: every line starts with a tab, and stops at its last filled cell."""
    fields, rows = ["stars", *report.fields], report.subtotalled()
    numeric = _numeric(fields, rows)
    header, *rows = (
        "\t".join(cell if right else cell.strip() for cell, right in zip(row, numeric, strict=True)).rstrip()
        for row in _padded(fields, rows, language)
    )
    return as_text([_title(language, 1), "", "", header, "", *rows], "utf-16")


def hierarchical(report, language):
    """The material stands once, on a line above its rows, and only blanks divide the columns."""
    above = ["part", "name", "plant", "plant_name"]
    below = [field for field in report.fields if field not in above]
    groups = report.groups()
    top, *heads = _padded(above, [group[0] for group in groups], language, least=18)
    rows = [row for group in groups for row in [*group, report.total(group)]]
    header, *rows = (" ".join(row) for row in _padded(below, rows, language))
    width, rows = max(len(header), len(" ".join(top))), iter(rows)
    inner = [" ".join(top), header]
    for head, group in zip(heads, groups, strict=True):
        inner += ["-" * width, " ".join(head), *(next(rows) for _ in group), "* Total" + next(rows)[7:]]
    lines = [_title(language, 1), "-" * (width + 2), *(f"|{line:<{width}}|" for line in inner), "-" * (width + 2)]
    return as_text(lines, language.encoding)


def shown(value, language):
    """Amounts are floats and have two decimals; pieces have none. The sign, or a blank, comes last."""
    if isinstance(value, date):
        return value.strftime(language.date_format)
    if isinstance(value, int | float):
        digits = f"{abs(value):,.{2 if isinstance(value, float) else 0}f}"
        return digits.translate(str.maketrans(",.", language.separators)) + ("-" if value < 0 else " ")
    return value or ""


def as_text(lines, encoding):
    return "".join(f"{line}\r\n" for line in lines).encode(encoding)


def _title(language, page):
    return f"{shown(LAST_DAY, language)}{language.title:^60}{page:>10}"


def _numeric(fields, rows):
    return [any(isinstance(row.get(field), int | float) for row in rows) for field in fields]


def _padded(fields, rows, language, least=1):
    header = ["" if field == "stars" else language.label(field, short=True) for field in fields]
    table = [header, *([shown(row.get(field), language) for field in fields] for row in rows)]
    widths = [max(least, *map(_width, column)) for column in zip(*table, strict=True)]
    numeric = _numeric(fields, rows)
    return [[_pad(*cell) for cell in zip(row, widths, numeric, strict=True)] for row in table]


def _pad(text, width, right):
    blanks = " " * (width - _width(text))
    return blanks + text if right else text + blanks


def _width(text):
    """A Korean syllable takes two places."""
    return sum(2 if east_asian_width(letter) == "W" else 1 for letter in text)
