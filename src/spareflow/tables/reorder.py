"""Tables of the demand model, the reorder policies and their backtest."""

from dataclasses import replace

from spareflow.tables import inputs
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID, SERVICE_CLASS, amount, share

PATTERNS = ("steady", "erratic", "intermittent", "lumpy", "new", "dead")
FILL_RATES = {"orders": "order_fill_rate", "units": "unit_fill_rate", "value": "value_fill_rate"}
"""Each measure of service, and its name in the published tables."""
MEASURES = tuple(FILL_RATES)
SET_BY = ("shadow_price", "cheapest", "tuning", "own_model", "own_cost", "own_target", "no_demand", "network")
BACKTEST_POLICIES = ("plan", "no_dependence", "textbook", "current", "inherited")


def _difference(name: str, meaning: str, unit: str) -> tuple[Column, ...]:
    return (
        Column(name, "number", meaning, unit, optional=True),
        Column(f"{name}_low", "number", "Lower end of its 90% interval", unit, optional=True),
        Column(f"{name}_high", "number", "Upper end of its 90% interval", unit, optional=True),
    )


STOCK_VALUE = amount("stock_value", "Value of the stock on hand, averaged over time", "money")
YEARLY_COST = amount("yearly_cost", "Holding and ordering cost", "money a year")
SHORTAGE_COST = amount("shortage_cost", "Cost of the units that do not ship at once", "money a year", optional=True)
TOTAL_COST = amount("total_cost", "Holding, ordering and shortage cost", "money a year", optional=True)
UNSERVED_VALUE = amount("unserved_value", "The goods that do not ship at once, at cost", "money a year", optional=True)
REORDER_POINT = Column("reorder_point", "integer", "Reorder at or below this; -1: not stocked", "units", minimum=-1)
ORDER_QUANTITY = Column("order_quantity", "integer", "The lot to order", "units", minimum=0)
MISSED_LINE_COST = amount(
    "missed_line_cost", "The shadow price and the rest of the order, times the chance that the rest ships", "money"
)
OUTCOME_COLUMNS = (
    PART_ID,
    REORDER_POINT,
    ORDER_QUANTITY,
    share("miss_rate", "Share of the part's lines that find too little stock"),
    share("unit_miss_rate", "Share of its units that its own stock does not ship at once"),
    amount("average_stock", "Stock on hand, averaged over time", "units"),
    amount("yearly_purchases", "Purchases", "lines a year"),
    amount("average_backorders", "Units owed, averaged over time", "units"),
    YEARLY_COST,
    amount("other_cost", "The part of that cost which is for transfers and whole orders", "money a year"),
)
CHOICE_COLUMNS = (
    *OUTCOME_COLUMNS,
    MISSED_LINE_COST,
    amount("missed_unit_cost", "What a unit that does not ship at once costs besides", "money"),
    Column("set_by", "text", "What decided it", choices=SET_BY),
    amount("order_price", "What the plan pays for one more complete order", "money", optional=True),
    amount("value_price", "What it pays for each unit of money more that ships at once", optional=True),
    share("least_fill_rate", "Share of units that any policy in its place must fill", optional=True),
)

DEMAND_RATES = Table(
    "demand_rates",
    "working",
    "the demand expected for a planned part that has history",
    ("part_id",),
    (
        PART_ID,
        amount("yearly_demand", "Demand expected in the coming year", "units a year"),
        amount("monthly_sd", "Standard deviation of one month's demand, with the doubt about its rate", "units"),
        amount("yearly_lines", "Order lines expected in the coming year", "lines a year"),
        amount("rate_cv", "Doubt about `yearly_lines`: its standard deviation over its mean"),
        amount("size_mean", "Mean quantity on a line", "units"),
        amount("size_cv", "Standard deviation of that quantity over its mean"),
        amount("size_mean_cv", "Doubt about `size_mean`: its standard deviation over its mean"),
        amount("size_median", "Median of the log-logistic curve of quantities not yet seen", "units"),
        amount("size_spread", "That curve's scale on the log axis"),
        amount("size_tail_power", "Below 1 makes its tails heavier, and above 1 lighter"),
        amount("size_limit", "Where that curve is cut off", "units"),
        amount("period_days", "Days between the part's totals; 0 where it has order lines", "days"),
        Column("lines_seen", "integer", "Lines in the history", "lines", minimum=0),
        amount("days_silent", "Time since the last of them, less any out of stock", "days"),
        Column("pattern", "text", "The kind of demand", choices=PATTERNS),
        Column("follows_fleet", "flag", "Whether the rate comes from the fleet forecast"),
        amount("lines_missed", "Lines that the silence would have brought at the earlier rate", "lines", True),
    ),
)

DEMAND_SIZES = Table(
    "demand_sizes",
    "working",
    "a quantity in which a part has been ordered",
    (),
    (
        PART_ID,
        Column("quantity", "integer", "Units on the line", "units", minimum=1),
        share("share", "Chance that the next line repeats it; the rest of the chance goes to the curve"),
    ),
)

DEMAND_PACE = Table(
    "demand_pace",
    "working",
    "a coming week or month of a part whose demand has a season or a trend",
    ("part_id", "first_date"),
    (
        PART_ID,
        Column("first_date", "date", "The first day; the stretch lasts until the next begins"),
        amount("pace", "The rate of demand then, over the mean of the coming year"),
        amount("cv", "Doubt about that rate: its standard deviation over its mean"),
    ),
)

DEMAND_COVER = Table(
    "demand_cover",
    "working",
    "the demand that the policy of such a part is set for",
    ("part_id",),
    (
        PART_ID,
        amount("days", "The days covered: the lead time, and those until the policy is set again", "days"),
        amount("pace", "The rate of demand in them, over the mean of the coming year"),
        amount("cv", "Doubt about that rate: its standard deviation over its mean"),
        amount("arrival_pace", "The same rate, for the days on which the policy's orders arrive"),
        amount("most_lot", "The largest lot, where demand will have fallen when it arrives", "units", optional=True),
    ),
)

DEMAND_FORECAST = Table(
    "demand_forecast",
    "published",
    "a part with history in a coming month",
    ("part_id", "month"),
    (
        PART_ID,
        Column("month", "date", "The month's first day; the figures are for the whole month"),
        amount("mean", "Expected demand", "units"),
        amount("low", "Demand is below this in at most one month in twenty", "units"),
        amount("high", "Demand is above this in at most one month in twenty", "units"),
    ),
)

RECENT_ORDERS = Table(
    "recent_orders",
    "working",
    "a reorder part on one of the latest customer orders; an order's lines are adjacent",
    (),
    (
        Column("order_number", "integer", "Counts orders in time order", minimum=0),
        PART_ID,
        replace(SERVICE_CLASS, optional=True),
    ),
)

FIRST_SALES = Table(
    "first_sales",
    "working",
    "a measure of service, with the share of it that goes to parts which have never sold",
    ("measure",),
    (
        Column("measure", "text", "What is counted", choices=MEASURES),
        share("share", "Share expected to ask for a listed part that has never sold, before any stock of it can come"),
    ),
)

SIMULATED_PARTS = Table(
    "simulated_parts",
    "working",
    "a part that is tuned on replayed orders, under `cost` or `part_fill_rate`",
    ("part_id",),
    (PART_ID,),
)

CLASS_SERVICE = Table(
    "class_service",
    "published",
    "a service class, with the service of its reorder parts; an order counts by the lines that it has in the class",
    ("service_class",),
    (
        *inputs.SERVICE_CLASSES.columns,
        Column("parts", "integer", "Reorder parts that have sold, and have lines in it", "parts", minimum=0),
        amount("yearly_orders", "Its orders expected in the coming year", "orders a year"),
        share("expected_order_fill_rate", "Share of them expected to ship complete", optional=True),
        share("expected_value_fill_rate", "Share of its goods, at cost, expected to ship at once", optional=True),
        share("backtest_order_fill_rate", "Share of its orders that shipped complete in the backtest", optional=True),
    ),
)

CLASS_BACKTEST = Table(
    "class_backtest",
    "published",
    "a service class that had orders in the backtest",
    ("service_class",),
    (SERVICE_CLASS, CLASS_SERVICE.column("backtest_order_fill_rate")),
)

REORDER_OPTIONS = Table(
    "reorder_options",
    "working",
    "a policy that is a part's best at some price of a missed line",
    ("part_id", "step"),
    (*OUTCOME_COLUMNS, Column("step", "integer", "Counts the part's options from the cheapest", minimum=0)),
)

FIRST_CHOICES = Table(
    "first_choices",
    "working",
    "a reorder part's best policy at the shadow price, before its group is tuned",
    ("part_id",),
    (*CHOICE_COLUMNS, Column("to_tune", "flag", "Whether its group is among those that are tuned")),
)

GROUP_POLICIES = Table(
    "group_policies",
    "working",
    "a part of a dependence group for which the simulator found better policies",
    ("part_id",),
    (
        PART_ID,
        REORDER_POINT,
        ORDER_QUANTITY,
        Column("yearly_cost_change", "number", "Simulated change in holding and ordering cost", "money a year"),
        Column("yearly_orders_gained", "number", "Its share of the group's gain in complete orders", "orders a year"),
    ),
)

REORDER_CHOICES = Table(
    "reorder_choices",
    "working",
    "the policy settled on for a reorder part that has sold",
    ("part_id",),
    (
        *CHOICE_COLUMNS,
        Column("unmodelled_fill_rate", "number", "Its share of the tuning's gain that the model misses", "share", True),
    ),
)

REPLAYED_CURVE = Table(
    "replayed_curve",
    "working",
    "a plan along the service curve of an earlier day, by one measure of service",
    (),
    (
        Column("measure", "text", "What is counted", choices=MEASURES),
        Column("modelled", "number", "The share that the model expected it to lose", "share"),
        Column("replayed", "number", "The share that it lost in the replay", "share"),
        amount("orders", "How many orders of equal weight would say as much as those replayed", "orders"),
        Column("cut", "date", "The first day replayed"),
        Column("end", "date", "The day after the last"),
    ),
)

CALIBRATION = Table(
    "calibration",
    "published",
    "a level of service as modelled, and as achieved when the history was replayed",
    ("measure", "modelled_miss_rate"),
    (
        Column("measure", "text", "What is counted", choices=MEASURES),
        share("modelled_miss_rate", "Share that the model expects to lose"),
        share("miss_rate", "Share to expect, given the replays"),
    ),
)

SERVICE_CURVE = Table(
    "service_curve",
    "published",
    "the cheapest plan of the reorder parts for one level of service",
    ("order_fill_rate",),
    (
        share("order_fill_rate", "Share of orders expected to ship complete"),
        STOCK_VALUE,
        YEARLY_COST,
        Column("stocked_parts", "integer", "Parts that are stocked", "parts", minimum=0),
        Column("chosen", "flag", "Whether the plan aims for this point, before tuning, overrides and damping"),
        share("value_fill_rate", "Share of the goods, at cost, expected to ship at once", optional=True),
        SHORTAGE_COST,
        TOTAL_COST,
    ),
)

BACKTEST = Table(
    "backtest",
    "published",
    "a policy for the reorder parts, set on the earlier history and replayed on the later; no rows if it is too short",
    ("policy",),
    (
        Column(
            "policy",
            "text",
            "Which policy; `inherited` is the plan, on the stock that the old rule left",
            choices=BACKTEST_POLICIES,
        ),
        share("order_fill_rate", "Share of orders that shipped complete"),
        share("unit_fill_rate", "Share of units that shipped"),
        STOCK_VALUE,
        YEARLY_COST,
        *_difference("extra_cost", "Its yearly cost less the plan's", "money a year"),
        *_difference("extra_fill_rate", "Its order fill rate less the plan's", "share"),
        share("promised_fill_rate", "The order fill rate that the plan promised at the cut", optional=True),
        Column("first_day", "date", "The cut: the first day replayed, and unknown to the policy"),
        Column("last_day", "date", "The last day replayed"),
        Column("orders", "integer", "Orders replayed", "orders", minimum=0),
        Column("verdict", "text", "The result in plain words"),
        share("value_fill_rate", "Share of the goods asked for, at cost, that shipped at once", optional=True),
        *_difference("extra_value_fill_rate", "Its value fill rate less the plan's", "share"),
        share("promised_value_fill_rate", "The value fill rate that it promised then", optional=True),
        Column("measure", "text", "The service that the verdicts compare", optional=True, choices=("orders", "value")),
        amount("yearly_spend", "What its purchases cost, at unit cost", "money a year", optional=True),
        amount("average_backorders", "Units owed, averaged over time; only where customers wait", "units", True),
        amount("wait_days", "Mean wait for a unit that was owed", "days", optional=True),
        Column("replans", "integer", "How often the policies were set again after the cut", optional=True, minimum=0),
        SHORTAGE_COST,
        TOTAL_COST,
        UNSERVED_VALUE,
        *_difference("extra_total_cost", "Its total cost less the plan's", "money a year"),
    ),
)

FORECAST_ACCURACY = Table(
    "forecast_accuracy",
    "published",
    "a kind of reorder part, with the forecasts that the backtest made for it beside the naive one",
    ("pattern",),
    (
        Column("pattern", "text", "The kind of demand at the cut, or `all`", choices=("all", *PATTERNS)),
        Column("parts", "integer", "Parts of that kind", "parts", minimum=0),
        amount("days", "Mean length of the stretches that were forecast", "days"),
        amount("demand_value", "The demand that came in them, at cost", "money"),
        amount("error", "The forecasts' absolute errors by part and stretch, at cost, over that demand", "share"),
        Column("bias", "number", "All that was forecast, over that demand, less 1; above 0 is too much", "share"),
        amount(
            "naive_error", "The same error of the naive forecast: that each stretch repeats the one before", "share"
        ),
        Column("naive_bias", "number", "Its bias", "share"),
        amount("rmse_ratio", "Root mean squared error at cost, over the naive one's; below 1 is better", "", True),
        Column("moving_parts", "integer", "Those forecast with a season or a trend at the cut", "parts", minimum=0),
    ),
)
