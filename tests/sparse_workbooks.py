"""Workbooks in each format from `{title: {(row, column): text}}`, counted from 0. `None` is a format alone."""

import io
import itertools
import re
import struct
import zipfile

import xlsxwriter
import xlwt

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(content, member, pattern, replacement):
    members = unzipped(content)
    members[member], count = re.subn(pattern, replacement, members[member])
    assert count
    return zipped(members)


def by_row(cells):
    for row, places in itertools.groupby(sorted(cells), key=lambda place: place[0]):
        yield row, [(place[1], cells[place]) for place in places]


def xlsx(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for title, cells in sheets.items():
            sheet = book.add_worksheet(title)
            for (row, column), text in cells.items():
                sheet.write(row, column, text, bold)
    return content.getvalue()


def xls(sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    for title, cells in sheets.items():
        sheet = book.add_sheet(title)
        for (row, column), text in cells.items():
            sheet.write(row, column, text)
    book.save(content)
    return content.getvalue()


def xlsb(sheets):
    """The least that MS-XLSB asks for. Each sheet says that it is one cell large."""

    def record(kind, data=b""):
        head = ([number] if number < 128 else [number & 127 | 128, number >> 7] for number in (kind, len(data)))
        return bytes(itertools.chain(*head)) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return record(0x06, place + wide(value))
        return record(0x01, place) if value is None else record(0x05, place + struct.pack("<d", value))

    members, listed, links = {"[Content_Types].xml": "<Types/>"}, b"", ""
    for number, (title, cells) in enumerate(sheets.items(), 1):
        rows = b"".join(
            record(0x00, struct.pack("<I", row) + bytes(13)) + b"".join(itertools.starmap(cell, own))
            for row, own in by_row(cells)
        )
        sheet = record(0x81) + record(0x94, bytes(16)) + record(0x91) + rows + record(0x92) + record(0x82)
        members[f"xl/worksheets/sheet{number}.bin"] = sheet
        listed += record(0x9C, struct.pack("<II", 0, number) + wide(f"rId{number}") + wide(title))
        links += f'<Relationship Id="rId{number}" Type="{RELATIONS}/worksheet" Target="worksheets/sheet{number}.bin"/>'
    members["xl/workbook.bin"] = record(0x83) + record(0x8F) + listed + record(0x90) + record(0x84)
    members["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    link = f'<Relationship Id="rId1" Type="{RELATIONS}/officeDocument" Target="xl/workbook.bin"/>'
    return zipped(members | {"_rels/.rels": f"<Relationships>{link}</Relationships>"})


def ods(sheets):
    """As LibreOffice writes a formatted sheet: gaps are repeated cells and rows, up to its last column and row."""

    def gap(columns):
        return f'<table:table-cell table:number-columns-repeated="{columns}"/>' if columns else ""

    def empty_rows(rows):
        return f'<table:table-row table:number-rows-repeated="{rows}">{gap(2**14)}</table:table-row>' if rows else ""

    def cell(text):
        if text is None:
            return '<table:table-cell table:style-name="ce1"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    tables = ""
    for title, cells in sheets.items():
        rows, next_row = [], 0
        for row, own in by_row(cells):
            nexts = [0, *(column + 1 for column, _ in own)]
            written = "".join(gap(column - at) + cell(text) for (column, text), at in zip(own, nexts, strict=False))
            rows += [
                empty_rows(row - next_row),
                f"<table:table-row>{written}{gap(2**14 - nexts[-1])}</table:table-row>",
            ]
            next_row = row + 1
        tables += f'<table:table table:name="{title}">{"".join(rows)}{empty_rows(2**20 - next_row)}</table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": '<manifest xmlns="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0"/>',
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )
