"""One site and a network are planned alike: by solvers that agree, under the same settings, and as steadily."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

from network_cases import sites_of
from paper_orders import paper_orders, paper_parts
from pipeline import ROOT, TO_THE_ORDERS, run_steps
from plan_inputs import AS_OF, kpi, of_kind, prepared, run, shop
from spareflow.errors import InputError
from spareflow.ingest import ingest
from spareflow.network.sites import Sites
from spareflow.settings import load_settings

pytestmark = pytest.mark.long


def plan(policy, **tables):
    return run(TO_THE_ORDERS, {"policy": policy, "rules": {"min_confidence": 0.45}}, **tables)


@pytest.mark.parametrize(
    "policy",
    [
        {"shortage": "wait"},
        {"shortage": "lost"},
        {"shortage": "partial", "objective": "value_fill_rate"},
        {"shortage": "wait", "objective": "cost"},
        {"shortage": "wait", "objective": "part_fill_rate"},
    ],
    ids=str,
)
def test_given_one_site_the_networks_solver_costs_what_the_one_site_solver_does(policy, monkeypatch):
    tables = shop(120, 700)
    tables |= {"parts": tables["parts"].assign(lost_sale_cost=60.0), "sites": "site_id; HQ"}
    alone = plan(policy, **tables)
    monkeypatch.setattr(Sites, "is_network", True)
    network = plan(policy, **tables)
    assert set(network["reorder_choices"]["set_by"]) == {"network"} != set(alone["reorder_choices"]["set_by"])

    def total_cost(result):
        lost = result["policies"].eval("yearly_demand * (1 - expected_fill_rate)").sum()
        return kpi(result, "yearly_cost") + 60 * lost * (policy.get("objective") == "cost")

    assert total_cost(network) == pytest.approx(total_cost(alone), rel=0.01)


def paper_at_two_sites():
    parts, orders = paper_parts(65).drop(columns="yearly_demand"), paper_orders(65, 8, seed=0)
    order = orders.order_of_line
    lines = {
        "order_id": order.astype(str),
        "order_date": pd.Timestamp(AS_OF) - pd.to_timedelta(np.ceil(8 * 365 - orders.day[order]), "D"),
        "part_id": parts["part_id"].to_numpy()[orders.part],
        "quantity": orders.quantity,
        "site_id": np.where(order % 2, "HQ", "N"),
    }
    return {"parts": parts, "orders": pd.DataFrame(lines), "sites": "site_id,supplied_by,transfer_days; HQ,,; N,HQ,2"}


def test_under_cost_dependence_raises_the_reorder_points_of_two_sites():
    together, apart = (
        plan({"objective": "cost", "dependence": dependence}, **paper_at_two_sites())["policies"]["reorder_point"]
        for dependence in (True, False)
    )
    assert (together > apart).all()


def test_the_published_solver_is_refused_for_two_sites():
    with pytest.raises(InputError, match=r"hadley_whitin.* models one site"):
        plan({"objective": "cost", "solver": "hadley_whitin"}, **paper_at_two_sites())


def test_an_only_sites_target_is_the_companys_and_does_nothing_where_it_is_said_to():
    tables, site = shop(30, 300), "site_id,target; HQ,0.8"
    pd.testing.assert_frame_equal(
        plan({}, **tables, sites=site)["policies"], plan({"target": 0.8}, **tables)["policies"]
    )
    told, plain = (plan({"objective": "part_fill_rate"}, **tables, **more) for more in ({"sites": site}, {}))
    assert len(of_kind(told, "site_target_unused")) == 1
    pd.testing.assert_frame_equal(told["policies"], plain["policies"])


@pytest.mark.parametrize(
    ("sites", "parts", "chain", "refusal"),
    [
        (100_000, 1, False, "a plan can have 2,000"),
        (9, 1, True, "more than 8 sites"),
        (2_000, 2_501, False, "5,000,000 pairs"),
    ],
)
def test_a_network_past_a_limit_is_refused(sites, parts, chain, refusal):
    names = np.arange(sites).astype(str)
    tree = pd.DataFrame({"site_id": names, "supplied_by": [None, *(names[:-1] if chain else ["0"] * (sites - 1))]})
    listed = pd.DataFrame({"part_id": np.arange(parts).astype(str), "unit_cost": 1.0})
    with pytest.raises(InputError, match=refusal):
        prepared(parts=listed, sites=tree)


@pytest.mark.parametrize("seed", range(5))
def test_the_days_between_two_sites_are_those_of_the_links_that_they_do_not_share(seed):
    random = np.random.default_rng(seed)
    suppliers = [-1, -1, *sorted(random.integers(0, [2, 2, 3, 4, 5, 6, 7]))]
    sites = sites_of(suppliers, days=random.integers(1, 9, len(suppliers)).astype(float))

    def chain(site):
        return {site} | (chain(sites.supplier[site]) if sites.supplier[site] >= 0 else set())

    one, other = np.indices((len(sites),) * 2).reshape(2, -1)
    days = sites.column("transfer_days")
    expected = [
        days[list(chain(a) ^ chain(b))].sum() + chain(a).isdisjoint(chain(b)) for a, b in zip(one, other, strict=True)
    ]
    assert sites.days_between(one, other).tolist() == expected


def test_over_ten_nights_few_of_the_examples_parts_change_and_none_goes_back_without_a_sale():
    folder = str(ROOT / "data/network")
    settings = load_settings(folder)
    tables, night, policies, sold = ingest(folder, settings).tables, None, [], []
    for day in pd.date_range(end="2026-01-01", periods=11):
        orders = tables["orders"][tables["orders"]["order_date"] < day]
        night = run_steps(
            {**tables, "orders": orders}, settings.model_copy(update={"as_of": day.date()}), previous=night
        )
        levels = night["site_policies"].query("reorder_point >= 0")[["site_id", "reorder_point", "order_quantity"]]
        by_part = levels.apply(tuple, axis=1).groupby(night["site_policies"]["part_id"]).agg(tuple)
        policies.append(by_part.reindex(night["policies"]["part_id"]).map(str))
        sold.append(orders["part_id"].value_counts().reindex(policies[0].index, fill_value=0))
        assert of_kind(night, "site_target_missed").empty
    assert np.mean([(one != other).mean() for one, other in pairwise(policies)]) <= 0.05
    for first, last in combinations(range(len(policies)), 2):
        is_back = (policies[first] != policies[first + 1]) & (policies[first] == policies[last])
        assert not (is_back & (sold[first] == sold[last])).any()
