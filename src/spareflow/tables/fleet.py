"""Tables of the fleet models."""

from spareflow.tables.prepared import PLANNED_PARTS
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import MODEL, PART_ID, amount

FIT_BASES = ("demand", "mean_life", "lifetimes")
SCRAP_STATUSES = ("ok", "tail_extrapolated", "tail_assumed")
USABLE_STATUSES = ("ok", "shape_uncertain")
LIFE_STATUSES = (
    *USABLE_STATUSES,
    "no_failures",
    "too_few_failures",
    "failure_at_age_zero",
    "too_few_periods",
    "not_identified",
    "poor_fit",
)

_FIT_BASIS = Column(
    "basis",
    "text",
    "`demand`: fitted to demand alone; `mean_life`: held to the known life; `lifetimes`: fitted to observed lives",
    choices=FIT_BASES,
)
_BASIS = Column(
    "basis",
    "text",
    "One of the life fits; `age_curve`: how all parts' demand follows a machine's age; or `history`: the part's own",
    choices=(*FIT_BASES, "age_curve", "history"),
)
_INSTALLED = amount("installed", "Its units on machines in use whose repairs come to you", "units", optional=True)
_EVIDENCE = (
    Column("tested_from", "date", "The day, about a year ago, from which this method was tried", optional=True),
    amount("tested_forecast", "What it would have forecast from then to the end of the history", "units", True),
    amount("tested_buy", "What it would have bought for that time, with today's margin", "units", optional=True),
    amount("tested_use", "What was used in that time", "units", optional=True),
    Column("test_failed", "flag", "Whether that forecast was off by a factor of two, beyond chance", optional=True),
)
_FAILURE_MODE = Column("failure_mode", "text", "Why the part is replaced", choices=("wear", "accident", "interval"))
_CHOSEN = Column("chosen", "flag", "Whether the plan uses this basis for the part")
_FOLLOWS_FLEET = Column("follows_fleet", "flag", "Whether the nightly plan takes its demand from the fleet forecast")
_REMAINING = Column("remaining_demand", "number", "Demand expected from `as_of` to `support_end`", "units", minimum=0)
_SUPPORT_END = Column("support_end", "date", "Last day counted: the part's own, the fleet's end, or an assumed one")
_PERIOD = (
    Column("period_start", "date", "The period's first day"),
    Column("period_end", "date", "The day after its last"),
)


def _estimate(name: str, meaning: str, unit: str, stem: str, *, optional: bool) -> tuple[Column, ...]:
    return (
        Column(name, "number", meaning, unit, optional, minimum=0),
        Column(f"{stem}_low", "number", "Lower end of its 90% interval", unit, optional, minimum=0),
        Column(f"{stem}_high", "number", "Upper end of its 90% interval", unit, optional, minimum=0),
    )


SCRAP_FITS = Table(
    "scrap_fits",
    "published",
    "the Weibull curve that extends a model's scrap evidence to older ages",
    ("model",),
    (
        MODEL,
        *_estimate("shape", "Weibull shape; above 1, older machines go faster", "", "shape", optional=False),
        *_estimate("scale_years", "Age by which 63% are scrapped", "years", "scale", optional=False),
        Column("mean_life_years", "number", "Mean life under that Weibull curve", "years", minimum=0),
        Column("evidence", "text", "What was used: `table`, `cohorts` and `totals`, joined by `+`, or `none`"),
        Column("oldest_age_years", "integer", "The oldest age with evidence", "years", minimum=0),
        Column("status", "text", "Whether the evidence reaches the ages when most go", choices=SCRAP_STATUSES),
        Column("note", "text", "The status in plain words"),
    ),
)

SCRAP_CURVES = Table(
    "scrap_curves",
    "published",
    "a model at an age",
    ("model", "age_years"),
    (
        MODEL,
        Column("age_years", "integer", "The age; 1 is the end of the year of shipment", "years", minimum=1),
        Column("survival", "number", "Share still in use, as forecasts take it", "share", minimum=0, maximum=1),
        Column("observed", "number", "The share that the evidence gives; imports lift it above 1", "share", True),
        Column("weibull", "number", "The share on the curve of `scrap_fits`", "share", minimum=0, maximum=1),
        Column("source", "text", "Where `survival` comes from", choices=("table", "cohorts", "totals", "weibull")),
    ),
)

LIFE_FITS = Table(
    "life_fits",
    "published",
    "a part's life as one kind of evidence gives it; the estimates are empty where it gives none",
    ("part_id", "basis"),
    (
        PART_ID,
        _FIT_BASIS,
        _FAILURE_MODE,
        *_estimate("shape", "Weibull shape; 1 for accidents, empty for an interval", "", "shape", optional=True),
        *_estimate("scale", "Age by which 63% have failed, or the interval", "`unit`", "scale", optional=True),
        *_estimate("mean_life", "Mean time between replacements", "`unit`", "mean_life", optional=True),
        Column("unit", "text", "`years`, the `age_unit` of the lifetimes, or `unstated`"),
        Column("failures", "number", "Units of demand, or failed lives, behind the fit", "units", minimum=0),
        Column("squared_error", "number", "Sum of squared errors in `fitted_demand`", "units²", True, minimum=0),
        Column("status", "text", "Only `ok` and `shape_uncertain` fits are forecast from", choices=LIFE_STATUSES),
        Column("note", "text", "The status in plain words"),
    ),
)

FLEET_FITMENT = Table(
    "fleet_fitment",
    "working",
    "a part on a model that has shipments, with defaults filled in",
    ("part_id", "model"),
    (
        PART_ID,
        MODEL,
        Column("units", "number", "Units on one machine, times the capture rate", "units", minimum=0),
        _FAILURE_MODE,
        Column("known_life_years", "number", "Its known life or interval, over all its models", "years", True),
        Column("life_ratio", "number", "Its known life on this model, over that", minimum=0),
    ),
)

FORECAST_PARTS = Table(
    "forecast_parts",
    "working",
    "a planned part that is on a fleet, has a last buy now or later, or whose support soon ends",
    ("part_id",),
    (
        *map(PLANNED_PARTS.column, ("part_id", "unit_cost", "last_order_date", "support_end_date")),
        Column("ending", "flag", "Whether its remaining demand limits what is bought"),
    ),
)

FLEET_PERIODS = Table(
    "fleet_periods",
    "working",
    "a quarter or year of demand for one of `forecast_parts`, empty periods included",
    ("part_id", "period_start"),
    (PART_ID, *_PERIOD, Column("demand", "number", "Units demanded", "units", minimum=0)),
)

FITTED_DEMAND = Table(
    "fitted_demand",
    "published",
    "a past quarter or year of a part's demand, beside what a basis gives for it",
    ("part_id", "basis", "period_start"),
    (
        PART_ID,
        _BASIS,
        *_PERIOD,
        Column("actual", "number", "Units demanded", "units", minimum=0),
        Column("fitted", "number", "Units that the fit expects", "units", minimum=0),
        _INSTALLED,
    ),
)

FLEET_FORECAST = Table(
    "fleet_forecast",
    "published",
    "a part's demand in a calendar year, from `as_of` to the end of support; the first and last may be partial",
    ("part_id", "basis", "year"),
    (
        PART_ID,
        _BASIS,
        Column("year", "integer", "The calendar year"),
        Column("demand", "number", "Demand expected", "units", minimum=0),
        _CHOSEN,
        _INSTALLED,
    ),
)

FLEET_DEMAND = Table(
    "fleet_demand",
    "working",
    "a fleet-linked part in one of 60 whole calendar months, from the month of `as_of`, on its chosen basis",
    ("part_id", "month"),
    (
        PART_ID,
        Column("month", "date", "The month's first day"),
        Column("demand", "number", "Demand expected", "units", minimum=0),
        _FOLLOWS_FLEET,
    ),
)

FLEET_BACKTESTS = Table(
    "fleet_backtests",
    "published",
    "a part's fleet forecast against its own recent demand, over its rows of `fleet_tests`",
    ("part_id",),
    (
        PART_ID,
        _BASIS,
        Column("years_tested", "integer", "The longest time held out", "years", minimum=1),
        Column("fleet_error", "number", "Root mean squared error of the fleet forecast", "units a year", minimum=0),
        Column("history_error", "number", "The same for repeating its last year", "units a year", minimum=0),
        _FOLLOWS_FLEET,
    ),
)

FLEET_TESTS = Table(
    "fleet_tests",
    "published",
    "what a method would have forecast for a part on an earlier day, beside the demand that came",
    ("part_id", "method", "test"),
    (
        PART_ID,
        Column(
            "method",
            "text",
            "The way of forecasting; `last_year` repeats the last year, and is only a yardstick",
            choices=("life_fit", "age_curve", "history", "last_year"),
        ),
        Column(
            "test",
            "text",
            "How far ahead: a `year`, or the last buys' `horizon` as far as the history allows, or half of that",
            choices=("year", "horizon", "half_horizon"),
        ),
        Column("start", "date", "The day of the forecast"),
        Column("end", "date", "The day after the last that it is for"),
        amount("forecast", "Demand expected", "units"),
        amount("actual", "Demand that came", "units"),
        amount("sd_log", "The standard error of its logarithm that the method itself gave"),
        amount("dispersion", "Variance of demand over its mean", "units"),
    ),
)

REMAINING_DEMAND = Table(
    "remaining_demand",
    "working",
    "a part's demand to the end of support on one basis, and how unsure it is",
    ("part_id", "basis"),
    (
        PART_ID,
        _BASIS,
        _REMAINING,
        Column("sd_log_below", "number", "Standard error of its logarithm, downward", minimum=0),
        Column("sd_log_above", "number", "The same, upward", minimum=0),
        Column("dispersion", "number", "Variance of demand over its mean; 1 for Poisson demand", "units", minimum=0),
        Column("next_year_demand", "number", "The part of it that falls in the next 12 months", "units", minimum=0),
        Column("holding_years", "number", "Time by which nine tenths of it has come", "years", minimum=0),
        _SUPPORT_END,
        _CHOSEN,
        Column("reason", "text", "Why the basis is chosen, or is not"),
        amount("sd_log_machine_life", "The part of its doubt that comes from a machine life that is only assumed"),
        *_EVIDENCE,
    ),
)

LAST_TIME_BUY = Table(
    "last_time_buy",
    "published",
    "what it takes to cover a part to the end of support, on one basis",
    ("part_id", "basis"),
    (
        PART_ID,
        _BASIS,
        _REMAINING,
        Column("low", "number", "Lower end of its 90% range, widened to its other life fits", "units", minimum=0),
        Column("high", "number", "Upper end of that range", "units", minimum=0),
        Column("service_level", "number", "Chance aimed for of never running out", "share", minimum=0, maximum=1),
        Column(
            "target_stock",
            "integer",
            "Units that give that chance, after repairs and within any shelf life, and known needs",
            "units",
            minimum=0,
        ),
        Column("position", "integer", "On hand plus on order, less backordered", "units"),
        Column(
            "need", "integer", "`target_stock` less `position` and failed units to repair, or 0", "units", minimum=0
        ),
        Column(
            "quantity",
            "integer",
            "`need` in lots, up to a break that costs less; 0 once ordering has closed",
            "units",
            minimum=0,
        ),
        Column("value", "number", "What `quantity` costs", "money", minimum=0),
        Column(
            "stage",
            "text",
            "`due`: proposed now; `closed`: too late; `later` and `undated`: what a last buy today would be",
            choices=("due", "later", "closed", "undated"),
        ),
        Column("last_order_date", "date", "Last day on which the part can be ordered", optional=True),
        _SUPPORT_END,
        _CHOSEN,
        Column("reason", "text", "Why the basis is chosen or is not, and the quantity in numbers"),
        *_EVIDENCE,
    ),
)
