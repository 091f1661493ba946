"""The manual's figures on how often the regressions' split wins, in scenarios that had no part in choosing it."""

from datetime import date

import numpy as np
from scipy import stats

from pipeline import ROOT, plan_folder
from random_schedules import chip
from spareflow.schedule import Scenario, choose_safety_stock, stress_test
from spareflow.schedule.gather import scheduled_parts
from spareflow.schedule.months import Calendar
from spareflow.schedule.planning import choose_for_part
from spareflow.settings import load_settings
from spareflow.tasks import prepare, schedule

MANUAL = " ".join((ROOT / "docs/models/safety-stock.md").read_text(encoding="utf-8").split())


def fresh_outcomes(choice):
    rng = np.random.default_rng(1)
    fresh = [Scenario(delay_months=rng.uniform(0, 2, 3)) for _ in range(1000)]
    fresh += [Scenario(demand_rise=rng.uniform(0, 0.2, 3)) for _ in range(1000)]
    return [stress_test(variant.plan, fresh)["satisfied"] for variant in (choice.formula, choice.chosen)]


def test_the_worked_case():
    safer, cheaper = (choose_safety_stock(chip(), priority=priority) for priority in ("satisfaction", "cost"))
    before, after = fresh_outcomes(safer)
    assert stats.binomtest((after & ~before).sum(), (after != before).sum(), alternative="greater").pvalue < 0.01
    for variant, fresh in (
        (safer.formula, before),
        (safer.chosen, after),
        (cheaper.chosen, fresh_outcomes(cheaper)[1]),
    ):
        by_year = " / ".join(map(str, variant.plan.safety_stock[::12]))
        assert f"| {by_year} | {variant.plan.cost:,.0f} | {variant.satisfaction:.0%} | {fresh.mean():.1%} |" in MANUAL


def test_the_example():
    tables = plan_folder(ROOT / "data/example", steps=(*prepare.STEPS, schedule.STEPS[0]))
    settings = load_settings(str(ROOT / "data/example"))
    parts = [part for part in scheduled_parts(tables, Calendar(date(2026, 1, 1))) if part.months.source == "schedule"]
    choices = [choose_for_part(part, settings.safety_stock, settings.seed) for part in parts]
    won = [choice for choice in choices if choice.verdict == "better"]
    gains = np.array([after.mean() - before.mean() for before, after in map(fresh_outcomes, won)])
    cheaper = np.array([choice.chosen.plan.cost < choice.formula.plan.cost for choice in won])
    assert f"chosen for {len(won)} of the {len(parts)} parts" in MANUAL
    assert (
        f"{(gains >= 0).sum()} of those {len(won)} do at least as well as the formula, "
        f"by at most {100 * gains.max():.1f} points, and {(cheaper & (gains >= 0)).sum()} of them also cost less"
    ) in MANUAL
