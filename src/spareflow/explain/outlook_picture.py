"""A part's history, forecast range and projected stock, drawn in plain characters."""

import pandas as pd

from spareflow.core.published_run import PublishedRun

MONTHS_SHOWN = 12
_DEMAND_WIDTH, _STOCK_WIDTH, _FIGURES_WIDTH = 24, 12, 26
_KEY = "Month by month: # is demand so far, o the forecast, - its 90% range, = the stock expected at the month's end."


def outlook_picture(run: PublishedRun, part_id: str) -> list[str]:
    """A key, and then a line for each month."""
    history, forecast, projection = (
        run.tables[name][run.tables[name]["part_id"] == part_id].set_index("month").sort_index()
        for name in ("demand_history", "demand_forecast", "projection")
    )
    if forecast.empty and projection.empty:
        return []
    months = pd.date_range(end=run.as_of.replace(day=1), periods=MONTHS_SHOWN + 1, freq="MS")
    # A month that has had demand already gets two lines: that demand, and its forecast.
    past = months if months[-1] in history.index else months[:-1]
    sold = history["quantity"].reindex(past[past >= history.index.min()], fill_value=0)
    ahead = forecast[["mean", "low", "high"]].join(projection[["demand", "stock"]], how="outer")
    ahead["mean"] = ahead["mean"].fillna(ahead["demand"])
    scale = (_DEMAND_WIDTH - 1) / max(*sold, ahead[["mean", "high"]].max(axis=None), 1)
    stock_scale = _STOCK_WIDTH / max(ahead["stock"].fillna(0).max(), 1)
    needs = run.tables["known_needs"][run.tables["known_needs"]["part_id"] == part_id]
    needed = needs.groupby(needs["need_date"].dt.to_period("M").dt.start_time)["quantity"].sum()
    facts = run.tables["dated_facts"][run.tables["dated_facts"]["part_id"] == part_id].dropna(subset="start_date")

    def labels(month: pd.Timestamp) -> str:
        is_then = (facts["start_date"] < month + pd.offsets.MonthBegin()) & (
            facts["end_date"].fillna(facts["start_date"]) >= month
        )
        return "".join(f" [{kind.replace('_', ' ')}]" for kind in facts["kind"][is_then].unique())

    lines = [
        _line(month, "#" * (round(units * scale) + (units > 0)), f"{units:,}" + " so far" * (month == months[-1]))
        + labels(month)
        for month, units in sold.items()
    ]
    for month, mean, low, high, _, stock in ahead.itertuples():
        marks = [" "] * _DEMAND_WIDTH
        for place in range(round(low * scale), round(high * scale) + 1) if pd.notna(low) else ():
            marks[place] = "-"
        marks[round(mean * scale)] = "o"
        figures = _whole(mean) + (f" ({low:,.0f} to {high:,.0f})" if pd.notna(low) else "")
        figures += f" + {needed[month]:,} known" if month in needed else ""
        shelf = "" if pd.isna(stock) else f"{'=' * round(stock * stock_scale)} {_stock(stock)}".lstrip()
        lines.append(_line(month, "".join(marks), figures, shelf) + labels(month))
    return [_KEY, *lines]


def _stock(units: float) -> str:
    return _whole(units) if units >= 0 else f"{_whole(-units)} owed"


def _whole(units: float) -> str:
    return "<1" if 0.005 < units <= 0.5 else f"{units:,.0f}"


def _line(month: object, marks: str, figures: str, shelf: str = "") -> str:
    return f"{month:%Y-%m} |{marks:<{_DEMAND_WIDTH}} {figures:<{_FIGURES_WIDTH}} {shelf}".rstrip()
