import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spareflow.settings.policy import PolicySettings
from synthetic_demand import assortment, parts_named, plan


@st.composite
def companies(draw):
    days = draw(st.sampled_from([1, 6, 40, 100, 400, 3000]))
    names = [f"P{k}" for k in range(draw(st.integers(1, 4)))]
    rng, lines = np.random.default_rng(draw(st.integers(0, 99))), []
    for name in names:
        period = draw(st.sampled_from([period for period in (0, 0, 7, 30, 91, 365) if period <= days]))
        first, stop = sorted(draw(st.sampled_from([0, 0.1, 0.5, 0.99])) * days for _ in range(2))
        when = rng.uniform(first, draw(st.sampled_from([stop, days - 0.01])), draw(st.sampled_from([1, 2, 30, 300])))
        if period:
            when = np.unique(np.minimum(when // period, days // period - 1)) * period
        largest = draw(st.sampled_from([1, 10, 10**7]))
        lines += [(day, name, int(rng.integers(1, largest + 1)), period) for day in when]

    def column(*choices):
        return [draw(st.sampled_from(choices)) for _ in names]

    columns = {"unit_cost": column(0.0, 3.0, 1e5), "lead_time_days": column(0.0, 20.0, 700.0)}
    return (
        parts_named(names, lead_time_sd_days=column(0.0, 40.0), min_fill_rate=column(0.0, 0.0, 0.9), **columns),
        lines,
        days,
    )


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    company=companies(),
    target=st.sampled_from([0.3, 0.95, 0.9999]),
    aim=st.sampled_from([{}, {}, {"objective": "value_fill_rate"}, {"value_target": 0.8}]),
    shortage=st.sampled_from(["lost", "partial", "wait"]),
    review_days=st.sampled_from([1, 1, 30]),
)
def test_any_history_gives_whole_tables_and_meets_the_target_or_says_why_not(
    company, target, aim, shortage, review_days
):
    tables = plan(*company, policy={"target": target, "shortage": shortage, "review_days": review_days, **aim})
    policies, forecast = tables["method_policies"], tables["demand_forecast"]
    promise = assortment(tables, shortage=shortage).promise(policies)
    kinds = {*tables["findings"]["kind"], *tables["backtest_exceptions"]["kind"]}
    line_fill_rate = 1 - tables["reorder_choices"].set_index("part_id")["miss_rate"][company[0]["part_id"]]
    assert (line_fill_rate.to_numpy() >= company[0]["min_fill_rate"].to_numpy() - 1e-9).all()
    assert forecast["mean"].between(forecast["low"], forecast["high"]).all()
    targets = PolicySettings(target=target, **aim).targets
    assert all(promise[name] >= least - 1e-5 for name, least in targets.items()) or "target_unreachable" in kinds
    assert tables["backtest"].empty == ("backtest_too_short" in kinds)
