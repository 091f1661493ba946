import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spareflow.exports.supplier_names import file_name


@pytest.mark.parametrize(
    ("supplier", "name"),
    [
        ("Alder Marine", "alder-marine.csv"),
        ("100010 Müller", "100010-müller.csv"),
        ("가상정밀", "가상정밀.csv"),
        ("(no supplier)", "no-supplier.csv"),
        # SHA-256 of "abc" starts with ba7816bf8f.
        ("abc", "abc_ba7816bf8f.csv"),
    ],
)
def test_only_the_plain_spelling_has_the_plain_name(supplier, name):
    assert file_name(supplier) == name


def test_names_that_look_alike_have_files_that_no_disk_takes_for_one():
    long = "International Marine Engineering Supplies "
    suppliers = [f"{long}North", f"{long}South", long[:40], "Alder", "ALDER", "Alder.", "Alder 2", "Alder-2", "Alder "]
    suppliers += ["No Supplier", "(no supplier)", "Supplier", "***", "Straße", "Strasse"]
    suppliers += [unicodedata.normalize(form, name) for form in ("NFC", "NFD") for name in ("Müller", "가상")]
    assert len({unicodedata.normalize("NFC", file_name(name)).casefold() for name in suppliers}) == len(suppliers)


@settings(derandomize=True, deadline=None)
@given(suppliers=st.sets(st.text(alphabet="Aab -_./\\1", max_size=4), min_size=2, max_size=30))
def test_any_suppliers_have_a_file_each_inside_the_folder(suppliers):
    stems = {file_name(supplier).removesuffix(".csv").casefold() for supplier in suppliers}
    assert len(stems) == len(suppliers)
    assert not set("".join(stems)) & set("./\\ ")
