"""The scorecard and the buyers' decisions, in words."""

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, percent


def achieved_in_words(run: PublishedRun) -> str:
    if (achieved := run.figures.get("achieved_order_fill_rate")) is None:
        return ""
    months = run.tables["scorecard"].query("orders > 0").tail(3)
    value = run.figures.get("achieved_value_fill_rate")
    orders = counted(months["orders"].sum(), "order")
    text = f"Since {months['month'].iloc[0]:%B %Y}, {percent(achieved)} of {orders} shipped complete and on time"
    text += "." if value is None else f", and {percent(value)} of their value."
    if len(promised := months.dropna(subset="promised_order_fill_rate")):
        promise = promised["promised_order_fill_rate"] @ promised["days"] / promised["days"].sum()
        text += f" The plans promised {percent(promise)}."
    return text + " That is inferred from the nightly stock, as orders has no shipped_date." * bool(
        (months["basis"] == "inferred").any()
    )


def decisions_in_words(run: PublishedRun) -> str:
    states = run.tables["decision_results"]["state"]
    followed, failed = (states == "followed").sum(), (states == "not_followed").sum()
    if not followed + failed:
        return ""
    return f"The plan follows {counted(followed, 'decision')} of its buyers" + (
        f", and could not follow {failed:,}." if failed else "."
    )
