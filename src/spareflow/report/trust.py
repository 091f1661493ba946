"""Whether tonight's plan can be trusted: the checks that speak for it, and against it."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, day, listing, money_in, name_some, percent, sentence
from spareflow.explain.notices import is_input_warning, is_notice, notices
from spareflow.report.backtest import saving_of
from spareflow.report.first_screen import first_sentence
from spareflow.report.reorder import service_measure

NEAR_ENOUGH = 0.01
"""A backtest that falls further short of the service aimed for puts the plan in doubt."""

Tone = Literal["good", "neutral", "doubt", "bad"]


@dataclass(frozen=True)
class Check:
    """`anchor` is the section that says more."""

    anchor: str
    tone: Tone
    headline: str
    gist: str


@dataclass(frozen=True)
class Trust:
    tone: Tone
    verdict: str
    checks: list[Check]


def trust(run: PublishedRun) -> Trust:
    found = (_held(run), _exports(run), _warnings(run), _promise(run), _saving(run), _changes(run))
    checks = [check for check in found if check]
    if told := notices(run):
        return Trust("bad", f"Read the {'notices' if told[1:] else 'notice'} above first", checks)
    if doubts := sum(check.tone in ("doubt", "bad") for check in checks):
        return Trust("doubt", f"Check {counted(doubts, 'thing')} first", checks)
    return Trust("good", "These checks raise no doubt", checks)


def _exports(run: PublishedRun) -> Check:
    audit, counts = run.tables["export_audit"], run.tables["row_counts"]
    read, rejected = (counts.loc[counts["outcome"] == outcome, "rows"].sum() for outcome in ("read", "rejected"))
    gist = f"{counted(read, 'row')} read, and {f'{rejected:,}' if rejected else 'none'} rejected."
    if pd.notna(last := audit.loc[audit["table"] == "orders", "last_date"].max()):
        gist += f" Orders run to {day(last)}."
    if len(failed := audit.loc[audit["verdict"] != "passed", "table"]):
        return Check("quality", "bad", f"The audit found a fault in {listing(failed)}", gist)
    if rejected:
        return Check("quality", "doubt", "Some rows could not be used", gist)
    if audit.empty:
        return Check("quality", "neutral", "The exports were not audited", gist)
    return Check("quality", "good", "The exports passed the audit", gist)


def _warnings(run: PublishedRun) -> Check | None:
    """Those that are about no one part, and so may bear on every figure."""
    exceptions = run.tables["exceptions"]
    is_grave = exceptions["part_id"].isna() & (exceptions["severity"] == "high")
    messages = exceptions.loc[(is_grave | is_input_warning(exceptions)) & ~is_notice(exceptions), "message"]
    if messages.empty:
        return None
    headline = f"{counted(len(messages), 'warning')} about the input or the whole plan"
    return Check("exceptions", "doubt", headline, f"{first_sentence(messages.iloc[0])}.")


def _held(run: PublishedRun) -> Check | None:
    parts = run.tables["held_lines"]["part_id"].unique()
    headline = f"The input leaves {counted(len(parts), 'part')} in doubt"
    return Check("held", "doubt", headline, f"Held, and on no order: {name_some(parts)}.") if len(parts) else None


def _promise(run: PublishedRun) -> Check:
    replays, exceptions = run.tables["backtest"].query("policy == 'plan'"), run.tables["exceptions"]
    if replays.empty:
        why = exceptions.loc[exceptions["kind"] == "backtest_too_short", "message"]
        gist = sentence(why.iloc[0]) if len(why) else "It needs a demand history of parts with a reorder point."
        return Check("exceptions" if len(why) else "backtest", "doubt", "No backtest has checked the plan", gist)
    plan = replays.iloc[0]
    by_value = service_measure(run) == "value_fill_rate"
    pairs = {
        "by orders": (plan["order_fill_rate"], plan["promised_fill_rate"]),
        "by value": (plan["value_fill_rate"], plan["promised_value_fill_rate"]),
    }
    told = [
        f"{percent(shipped)} {measure}" + ("" if pd.isna(promised) else f" ({percent(promised)} promised)")
        for measure, (shipped, promised) in pairs.items()
        if pd.notna(shipped)
    ]
    gist = f"Replayed on {counted(plan['orders'], 'past order')}, it shipped {' and '.join(told)}."
    gaps = {measure: round(promised, 3) - round(shipped, 3) for measure, (shipped, promised) in pairs.items()}
    short, kept = [name for name, gap in gaps.items() if gap > 0], [name for name, gap in gaps.items() if gap <= 0]
    is_missed = gaps["by value" if by_value else "by orders"] > NEAR_ENOUGH
    if is_missed or (exceptions["kind"] == "backtest_promise_missed").any():
        return Check("backtest", "doubt", "It missed its promise in the backtest", gist)
    if short and kept:
        return Check("backtest", "neutral", f"In the backtest it kept its promise {kept[0]}, but not {short[0]}", gist)
    if kept:
        return Check("backtest", "good", "It kept its promise in the backtest", gist)
    headline = "It fell short of its promise in the backtest" if short else "It was replayed in a backtest"
    return Check("backtest", "neutral", headline, gist)


def _saving(run: PublishedRun) -> Check | None:
    if (saving := saving_of(run)) is None:
        return None
    amount = money_in(run.currency, abs(saving.amount))
    headline = (
        f"It saved {amount} a year in the backtest"
        if saving.amount >= 0
        else f"It cost {amount} a year more in the backtest"
    )
    gist = f"Against the textbook rule, {saving.service}.{' That could be chance.' * saving.may_be_chance}"
    gist = f"{gist} {saving.other_service}".rstrip()
    losses = run.tables["exceptions"].query("kind == 'backtest_plan_loses'")["message"]
    if losses.str.contains("today's settings").any() and (
        saving.amount >= 0 or saving.may_be_chance or saving.bought_more_service
    ):
        most = run.tables["backtest"].query("policy == 'current'")["extra_total_cost_high"]
        chance = ", though that could be chance" * bool((most >= 0).any())
        return Check("backtest", "doubt", headline, f"{gist} But your current settings cost less{chance}.")
    if saving.may_be_chance or saving.bought_more_service:
        return Check("backtest", "neutral", headline, gist)
    return Check("backtest", "good" if saving.amount > 0 else "bad", headline, gist)


def _changes(run: PublishedRun) -> Check:
    changes = run.tables["changes"]
    if changes.empty and not run.manifest["previous_run_id"]:
        gist = "The next one will be compared with it."
        return Check("changes", "neutral", "This is a first run", gist)
    kept = int((run.tables["policies"]["source"] == "kept").sum())
    damped = f" Held back as too small to matter: {counted(kept, 'change')}." if kept else ""
    if changes.empty:
        return Check("changes", "neutral", "No policy changed", f"Every one is as in the last run.{damped}")
    shift, policies = changes["stock_value_change"].sum(), counted(changes["part_id"].nunique(), "policy", "policies")
    gist = f"That {'raises' if shift >= 0 else 'lowers'} the average stock by {money_in(run.currency, abs(shift))}."
    return Check("changes", "neutral", f"{policies} changed since the last run", gist + damped)
