"""Each part sells 2 a week, costs 10 and comes in 28 days. Unless a test says otherwise, it is bought in 20s at 10."""

import shutil

import openpyxl
import pandas as pd
import pytest

from pipeline import TO_THE_ORDERS, plan_folder, publish_folder
from spareflow import InputError
from spareflow.cli import main
from spareflow.plan import explain_part
from spareflow.storage import open_run
from spareflow.summary import summary_lines

pytestmark = pytest.mark.long

WEEKS = pd.date_range(end="2025-12-31", periods=80, freq="7D").strftime("%Y-%m-%d")
PURCHASES = "part_id,order_date,due_date,quantity,open_quantity,status\n"


def company(folder, on_hand, *, fixed=True, **files):
    """Each of `files` replaces a table, or with a leading + is added to it."""
    tables = {
        "parts": "part_id,unit_cost,lead_time_days,supplier\n" + "".join(f"{part},10,28,Alder\n" for part in on_hand),
        "orders": "order_date,part_id,quantity\n" + "".join(f"{day},{part},2\n" for day in WEEKS for part in on_hand),
        "stock": "part_id,on_hand\n" + "".join(f"{part},{units}\n" for part, units in on_hand.items()),
    }
    if fixed:
        tables["overrides"] = "part_id,reorder_point,order_quantity\n" + "".join(f"{part},10,20\n" for part in on_hand)
    tables |= {name: tables[name] + text[1:] if text[0] == "+" else text for name, text in files.items()}
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "spareflow.toml").write_text("as_of = 2026-01-01\n[input]\nmax_rejected_share = 0.5\n")
    return folder


def plan(folder, on_hand, settings=None, **files):
    return plan_folder(company(folder, on_hand, **files), settings, TO_THE_ORDERS)


def units(plan, table):
    return plan[table].groupby("part_id")["quantity"].sum().to_dict()


def unknown(**open_units):
    return PURCHASES + "".join(f"{part},2025-12-20,2026-01-17,{n},{n},Zq\n" for part, n in open_units.items())


def test_a_doubt_holds_only_the_lines_that_it_could_change(tmp_path):
    """A is above its point either way, and B below it by less than a lot either way. C and D turn on the doubt."""
    planned = plan(tmp_path, {"A": 11, "B": 3, "C": 8, "D": 0, "E": 5}, purchases=unknown(A=5, B=5, C=5, D=11))
    assert set(planned["doubts"]["part_id"]) == set("ABCD")
    assert units(planned, "order_proposals") == {"B": 20, "E": 20}
    held = planned["held_lines"].set_index("part_id")
    assert held[["quantity", "value_at_stake"]].to_dict("split")["data"] == [[0, 200], [0, 200]]
    assert set(held.index) == {"C", "D"}
    assert "sources.purchases.meanings.status" in held.loc["C", "mend"]
    assert planned["kpis"].set_index("name")["value"][["held_parts", "held_value"]].tolist() == [2, 400]


@pytest.mark.parametrize(
    ("setting", "ordered"),
    [
        ({"sources.purchases.meanings.status.counts": ["Zq"]}, {}),
        ({"sources.purchases.meanings.status.left_out": ["Zq"]}, {"C": 20}),
        ({"audit.accepted.unknown_label": ["C*"]}, {}),
    ],
)
def test_one_setting_settles_it(tmp_path, setting, ordered):
    planned = plan(tmp_path, {"C": 8}, setting, purchases=unknown(C=5))
    assert (units(planned, "order_proposals"), len(planned["held_lines"])) == (ordered, 0)


def test_a_decision_to_order_releases_a_held_line(tmp_path):
    decision = "date,part_id,action,quantity\n2026-01-01,C,order,8\n"
    planned = plan(tmp_path, {"C": 8, "D": 8}, purchases=unknown(C=5, D=5), decisions=decision)
    assert (units(planned, "order_proposals"), list(planned["held_lines"]["part_id"])) == ({"C": 8}, ["D"])


@pytest.mark.parametrize("accepted", [{"unknown_label": ["D", "?"]}, {"long_overdue": ["*"]}])
def test_accepting_another_part_or_kind_settles_nothing(tmp_path, accepted):
    planned = plan(tmp_path, {"C": 8}, {"audit.accepted": accepted}, purchases=unknown(C=5))
    assert list(planned["held_lines"]["part_id"]) == ["C"]


def test_an_unreadable_sale_holds_a_part_that_is_due_and_not_one_with_plenty(tmp_path):
    spoilt = "+2025-12-30,A,lots\n2025-12-30,B,lots\n"
    planned = plan(tmp_path, {"A": 1, "B": 500, "C": 1}, fixed=False, orders=spoilt)
    assert (list(planned["held_lines"]["part_id"]), list(planned["order_proposals"]["part_id"])) == (["A"], ["C"])


def test_a_doubt_of_most_parts_demand_is_one_of_all(tmp_path):
    spoilt = "+" + "".join(f"2025-12-30,{part},lots\n" for part in "ABCDE")
    planned = plan(tmp_path, {**dict.fromkeys("ABCDE", 500), "F": 1}, fixed=False, orders=spoilt)
    assert list(planned["held_lines"]["part_id"]) == ["F"]


def test_a_doubt_of_a_replaced_part_is_its_successors_in_the_successors_units(tmp_path):
    """Two new for one old: 6 and 2 x 3 on order pass the point of 10, and 6 do not."""
    files = {"supersessions": "old_part_id,new_part_id,factor\nOLD,NEW,2\n", "purchases": unknown(OLD=3)}
    assert list(plan(tmp_path, {"NEW": 6}, **files)["held_lines"]["part_id"]) == ["NEW"]


def test_a_schedule_that_is_left_on_the_old_number_holds_the_new_one(tmp_path):
    files = {
        "supersessions": "old_part_id,new_part_id\nOLD,NEW\n",
        "schedule": "part_id,month,demand\nOLD,2026-02,400\n",
        "parts": "+OLD,10,28,Alder\n",
    }
    held = plan(tmp_path, {"NEW": 100}, fixed=False, **files)["held_lines"]
    assert held[["part_id", "kind"]].to_numpy().tolist() == [["NEW", "replaced_part_in_use"]]


def test_a_last_buy_is_held_although_the_doubtful_purchase_would_cover_it(tmp_path):
    parts = "part_id,unit_cost,lead_time_days,last_order_date,support_end_date\nA,10,28,2026-01-20,2028-01-01\n"
    assert units(plan(tmp_path, {"A": 5}, fixed=False, parts=parts), "order_proposals")["A"] > 150
    planned = plan(tmp_path, {"A": 5}, fixed=False, parts=parts, purchases=unknown(A=900))
    assert (list(planned["held_lines"]["part_id"]), len(planned["order_proposals"])) == (["A"], 0)


@pytest.mark.parametrize(("last_day", "held"), [("2025-09-30", ["last_buy_after_stockout"]), ("2025-06-01", [])])
def test_a_last_buy_is_held_if_stock_outs_hid_much_of_its_demand(tmp_path, last_day, held):
    parts = "part_id,unit_cost,lead_time_days,last_order_date,support_end_date\nA,10,28,2026-01-20,2028-01-01\n"
    stockouts = f"part_id,start_date,end_date\nA,2025-06-01,{last_day}\n"
    assert list(plan(tmp_path, {"A": 5}, fixed=False, parts=parts, stockouts=stockouts)["held_lines"]["kind"]) == held


@pytest.mark.parametrize(("months", "held"), [(2, ["A"]), (8, [])])
def test_a_schedule_that_ends_before_an_order_could_arrive_is_held(tmp_path, months, held):
    files = {
        "parts": "part_id,unit_cost,lead_time_days\nA,10,120\nB,10,28\n",
        "schedule": "part_id,month,demand\n" + "".join(f"A,2026-0{month + 1},30\n" for month in range(months)),
        "stock": "+A,70\n",
    }
    assert list(plan(tmp_path, {"B": 500}, fixed=False, **files)["held_lines"]["part_id"]) == held


def test_a_held_part_is_not_moved_between_sites_either(tmp_path):
    files = {
        "sites": "site_id,supplied_by,transfer_days\nHUB,,\nVAN,HUB,2\n",
        "orders": "order_date,part_id,quantity,site_id\n" + "".join(f"{d},{p},2,VAN\n" for d in WEEKS for p in "AB"),
        "stock": "part_id,on_hand,site_id\nA,500,HUB\nB,500,HUB\nA,0,VAN\nB,0,VAN\n",
    }
    assert set(units(plan(tmp_path, dict.fromkeys("AB"), fixed=False, **files), "transfer_proposals")) == {"A", "B"}
    files["stock"] = files["stock"].replace("A,0,VAN", "A,#REF!,VAN")
    planned = plan(tmp_path, dict.fromkeys("AB"), fixed=False, **files)
    assert (set(units(planned, "transfer_proposals")), list(planned["held_lines"]["part_id"])) == ({"B"}, ["A"])


@pytest.mark.parametrize(
    ("drafted_on", "quantity", "ordered", "held"),
    [
        ("2025-12-31", 20, {}, []),
        ("2025-12-31", 4, {"A": 16}, []),
        ("2025-11-01", 20, {}, ["A"]),
        ("2025-01-01", 20, {"A": 20}, []),
    ],
)
def test_a_draft_is_not_proposed_again_while_it_is_fresh(tmp_path, drafted_on, quantity, ordered, held):
    planned = plan(tmp_path, {"A": 5}, purchases=f"{PURCHASES}A,{drafted_on},,{quantity},{quantity},Draft\n")
    assert (units(planned, "order_proposals"), list(planned["held_lines"]["part_id"])) == (ordered, held)
    assert planned["stock_positions"]["on_order"].tolist() == [0]


def test_a_part_that_is_made_is_asked_for_and_not_bought(tmp_path):
    parts = "part_id,unit_cost,lead_time_days,Procurement type\nA,10,28,Make\nB,10,28,Buy\n"
    planned = plan(tmp_path, {"A": 5, "B": 5}, parts=parts)
    assert units(planned, "order_proposals") == {"B": 20}
    assert "20" in planned["exceptions"].query("kind == 'to_make' and part_id == 'A'")["message"].item()


@pytest.mark.parametrize(("expires", "position"), [("2026-01-13", 4), ("2027-01-01", 50)])
def test_stock_that_will_expire_unused_is_not_there(tmp_path, expires, position):
    """Thirteen days at 2 a week use 4."""
    planned = plan(tmp_path, {"A": 0}, stock=f"part_id,on_hand,expiry_date\nA,50,{expires}\n")
    assert planned["stock_positions"]["position"].tolist() == [position]


@pytest.mark.parametrize("column", ["min_order_quantty", "Reserved"])
def test_a_misspelt_or_spoilt_column_makes_no_order(tmp_path, column):
    parts = "part_id,unit_cost,lead_time_days,min_order_quantty\nA,10,28,100\nB,10,28,\n"
    files = {"parts": parts} if "min" in column else {"stock": "part_id,on_hand,Reserved\nA,5,#REF!\nB,5,\n"}
    planned = plan(tmp_path, {"A": 5, "B": 5}, **files)
    assert (list(planned["held_lines"]["part_id"]), units(planned, "order_proposals")) == (["A"], {"B": 20})


def test_a_held_line_leads_every_output_and_is_in_no_order_file(tmp_path):
    folder = company(tmp_path / "in", {"HELD-1": 8, "FREE-1": 5}, purchases=unknown(**{"HELD-1": 5}))
    run = open_run(run=publish_folder(folder, tmp_path / "out", {"defaults.base_unit": "EA"}))
    latest, headline = tmp_path / "out/latest", "Held: 1 part, with 200 at stake."
    assert summary_lines(run)[0].startswith(headline)
    files = [file.read_text(encoding="utf-8-sig") for file in (latest / "orders").rglob("*.csv")]
    assert [("FREE-1" in text, "HELD-1" in text) for text in files] == [(True, False)] * 3
    book = openpyxl.load_workbook(latest / "plan.xlsx")
    assert (book.sheetnames[1], book["Held lines"]["A2"].value) == ("Held lines", "HELD-1")
    assert book["Summary"]["A3"].value.startswith(headline)
    assert "HELD-1" in (latest / "csv/held_lines.csv").read_text(encoding="utf-8-sig")
    assert "Zq" in str(explain_part(run, "HELD-1"))
    assert "held" not in str(explain_part(run, "FREE-1")).lower()


def test_a_part_whose_own_row_is_rejected_is_held_and_explained(tmp_path):
    parts = "part_id,unit_cost,lead_time_days\nA,ten,28\nB,10,28\nC,10,28\nD,10,28\n"
    run = open_run(
        run=publish_folder(company(tmp_path / "in", dict.fromkeys("ABCD", 5), parts=parts), tmp_path / "out")
    )
    assert list(run.tables["held_lines"]["part_id"]) == ["A"]
    assert "ten" in str(explain_part(run, "A"))


def test_a_doubt_of_much_of_the_plan_stops_the_night_and_never_becomes_the_baseline(
    tmp_path, webhook, prefect_api, capsys
):
    folder, out = company(tmp_path / "in", dict.fromkeys("ABCDEF", 8)), tmp_path / "out"
    good = open_run(run=publish_folder(folder, out)).run_id
    (folder / "purchases.csv").write_text(unknown(**dict.fromkeys("ABCDE", 5)))
    assert main(["run", str(folder), "--out", str(out), "--set", f"run.webhook_url={webhook.url}"]) == 2
    for said in (capsys.readouterr().err, webhook.bodies[0]["text"]):
        assert "5 of 6 parts in doubt" in said
        assert "sources.purchases.meanings.status" in said
    assert open_run(out).run_id == good
    assert not (out / "latest/orders").exists()
    with pytest.raises(InputError, match="5 of 6"):
        publish_folder(folder, out)
    accepted = open_run(run=publish_folder(shutil.copytree(folder, tmp_path / "copy"), out, accept=True)).tables
    assert (set(accepted["held_lines"]["part_id"]), units(accepted, "order_proposals")) == (set("ABCDE"), {"F": 20})


def test_a_huge_burst_is_held_while_it_is_recent_and_left_out_once_it_has_not_come_again(tmp_path):
    bursts = "+2025-10-01,A,900\n2024-09-04,B,900\n"
    planned = plan(tmp_path, {"A": 1, "B": 1, "C": 1}, fixed=False, orders=bursts)
    demand = planned["policies"].set_index("part_id")["yearly_demand"]
    assert list(planned["held_lines"]["part_id"]) == ["A"]
    assert demand["B"] == pytest.approx(demand["C"])
    assert (
        "leaves it out" in planned["exceptions"].query("kind == 'one_off_demand' and part_id == 'B'")["message"].item()
    )


@pytest.mark.parametrize(
    ("quantity", "files", "held"),
    [
        (2000, {}, ["A"]),
        (250, {}, []),
        (2000, {"needs": "part_id,need_date,quantity\nA,2026-09-01,1900\n"}, []),
        (2000, {"parts": "part_id,unit_cost,lead_time_days,last_order_date\nA,10,28,2026-01-20\n"}, []),
    ],
)
def test_a_purchase_far_above_the_others_is_held_unless_the_plan_could_have_bought_it(tmp_path, quantity, files, held):
    lines = "A,2025-01-02,2025-01-30,5,0,Closed\n" * 3 + f"A,2025-12-20,2026-01-17,{quantity},{quantity},Open\n"
    assert list(plan(tmp_path, {"A": 5}, purchases=PURCHASES + lines, **files)["held_lines"]["part_id"]) == held
