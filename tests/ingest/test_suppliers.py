import pytest

from spareflow.cli.check import check

PARTS = "part_id,supplier,unit_cost,lead_time_days\nA,Alder,10,30\n"


@pytest.mark.parametrize(
    ("ticks", "chosen", "other"), [(("", ""), "Alder", "Birch"), (("no", "yes"), "Birch", "Alder")]
)
def test_a_part_is_planned_on_its_preferred_supplier_or_its_first(read, ticks, chosen, other):
    rows = "A,Seal,Alder,10,30,{}\nA,,Birch,14,5,{}\n".format(*ticks)
    result = read({"parts.csv": f"part_id,description,supplier,unit_cost,lead_time_days,preferred\n{rows}"})
    terms = {"Alder": (10, 30), "Birch": (14, 5)}
    assert result.rows("parts", "description", "supplier", "unit_cost", "lead_time_days") == [
        ("Seal", chosen, *terms[chosen])
    ]
    assert result.rows("part_suppliers", "supplier", "unit_cost", "lead_time_days") == [(other, *terms[other])]
    assert result["rejected_rows"].empty
    assert list(result["findings"].kind) == ["supplier_assumed"] * (chosen == "Alder")


def test_terms_are_read_in_other_words_units_and_currencies(read):
    suppliers = (
        "Lieferant;Frachtkosten;Mindestbestellwert;Bestellrhythmus (Wochen);Währung\nAlder;12,50;1.000,00;2;USD\n"
    )
    breaks = "Artikel,Staffelmenge,Preis,Preiseinheit\nA,50,900,100\n"
    files = {"parts.csv": PARTS, "suppliers.csv": suppliers, "price_breaks.csv": breaks}
    result = read(files, input={"currency_rates": {"USD": 2}})
    assert result.rows("suppliers", "order_cost", "min_order_value", "review_days") == [(25, 2000, 14)]
    assert result.rows("price_breaks", "min_quantity", "unit_cost") == [(50, 9)]


@pytest.mark.parametrize(
    ("name", "text", "severity"),
    [("suppliers.csv", "Code,Street\n1,Quay 4\n", "medium"), ("transfers.csv", "Account,Amount\n7,100\n", "high")],
)
def test_another_list_by_the_name_of_a_table_is_told_and_stops_nothing(read, name, text, severity):
    findings = read({"parts.csv": PARTS, name: text})["findings"]
    assert findings.severity[findings.message.str.contains(name)].iloc[0] == severity


def test_check_says_which_terms_apply(write, capsys):
    check(str(write({"parts.csv": PARTS, "suppliers.csv": "supplier,order_cost\nALDER GmbH,5\nAdler,5\n"})))
    shown = capsys.readouterr().out
    assert "the terms of 1 apply to 1 part" in shown
    assert "(Adler) that no planned part is bought from" in shown
