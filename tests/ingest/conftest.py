import csv
import io
import itertools

import pandas as pd
import pytest
import xlsxwriter

from spareflow.ingest.assemble import finish, read_folder
from spareflow.ingest.intake import Intake
from spareflow.settings import Settings

TODAY = pd.Timestamp("2025-06-15").date()


class Result(dict):
    """The clean tables by name, with short ways to look at them."""

    def rows(self, table, *columns):
        frame = self[table][list(columns)]
        for name in frame.select_dtypes("datetime"):
            frame[name] = frame[name].dt.strftime("%Y-%m-%d %H:%M").str.removesuffix(" 00:00")
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        return [row[0] if len(columns) == 1 else row for row in rows]

    def count(self, table, outcome, rule=""):
        counts = self["row_counts"].query("table == @table and outcome == @outcome")
        return counts["rows"][counts["rule"].str.contains(rule)].sum()

    def doubted(self, kind):
        """Each part's bounds; None stands for any amount."""
        rows = zip(*(self.rows("doubts", name) for name in ("kind", "part_id", "less", "more")), strict=True)
        return {part: (less, more) for own, part, less, more in rows if own == kind}

    def finding(self, kind):
        return " ".join(self["findings"].query("kind == @kind")["message"])


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    root, numbers = tmp_path_factory.mktemp("exports"), itertools.count()

    def write(files):
        folder = root / f"folder{next(numbers)}"
        folder.mkdir()
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True, parents=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    return write


@pytest.fixture(scope="session")
def read(write):
    """Reads files as `check` does, on a fixed day. Every reading is held to the accounting identity."""

    def read(files, **settings):
        folder = write(files) if isinstance(files, dict) else files
        intake = Intake(str(folder), Settings.model_validate(settings), TODAY)
        read_folder(intake)
        ingested = finish(intake)
        result = Result(ingested.tables)
        result.as_of = str(ingested.as_of)
        for table in intake.frames:
            fates = sum(result.count(table, outcome) for outcome in ("rejected", "merged", "excluded"))
            assert result.count(table, "read") == len(result[table]) + fates
            assert result.count(table, "rejected") == (result["rejected_rows"]["table"] == table).sum()
        return result

    return read


@pytest.fixture(scope="session")
def as_csv():
    def as_csv(rows, separator=",", line_end="\n", quoting=csv.QUOTE_MINIMAL):
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
        return text.getvalue()

    return as_csv


@pytest.fixture(scope="session")
def as_xlsx():
    def as_xlsx(sheets, finish=lambda sheet: None):
        content = io.BytesIO()
        with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy hh:mm", "in_memory": True}) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
                finish(sheet)
        return content.getvalue()

    return as_xlsx
