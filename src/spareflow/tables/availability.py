"""Tables of the availability and provisioning models."""

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import MODEL, PART_ID, money, units

SUPPLY_MODELS = ("parallel", "single_channel")


_FLEET_SIZE = Column("fleet_size", "integer", "Machines in the fleet", "machines", minimum=1)
_AVAILABILITY = Column(
    "availability", "number", "Expected share of the fleet not waiting for a part", "share", minimum=0, maximum=1
)
_VALUE = money("value", "What the spares cost")
_SHORTAGE = Column("expected_shortage", "number", "Demand that the spares are expected to miss", "units", minimum=0)
_WEIGHTED_SHORTAGE = Column(
    "weighted_shortage", "number", "Expected shortage times protection level times period", "unit-years", minimum=0
)
_LEAST_BUDGET = money("least_budget", "The smallest budget that meets the balance constraint")

AVAILABILITY_PARTS = Table(
    "availability_parts",
    "working",
    "a part with the method `availability`, or a reorder part on a model with an availability target or budget",
    ("part_id",),
    (PART_ID, Column("fitted", "flag", "Whether it is on such a model")),
)

AVAILABILITY_PLAN = Table(
    "availability_plan",
    "published",
    "a part on a model with an availability target or budget",
    ("model", "part_id"),
    (
        MODEL,
        PART_ID,
        units("max_stock", "Reorder point plus lot; a shared part has one stock, repeated for each of its models"),
        Column("order_quantity", "integer", "The lot", "units", minimum=1),
        Column(
            "expected_backorders",
            "number",
            "This model's machines that wait for the part, on average",
            "machines",
            minimum=0,
        ),
        money("cost", "The part of `max_stock` times unit cost that is charged to this model"),
        Column("planned_by", "text", "What set the stock", choices=("availability", "reorder", "override")),
        Column("supply", "text", "How the part's supplier works on orders", choices=SUPPLY_MODELS),
        Column("failures_per_day", "number", "Failures in this model's fleet", "units a day", minimum=0),
        Column("other_demand_per_day", "number", "All other demand on the same stock", "units a day", minimum=0),
        Column(
            "rate_basis",
            "text",
            "Where `failures_per_day` comes from",
            choices=("given", "mean_life", "life_fit", "demand", "other_models", "none"),
        ),
        Column("failure_phases", "integer", "Erlang phases of the time between demands", minimum=1),
        Column("variance_to_mean", "number", "Of demand in a lead time, where it is lumpy; otherwise 1", minimum=1),
        Column("lead_time_phases", "number", "Shape of the lead time; empty: it is constant", optional=True, minimum=0),
    ),
)

AVAILABILITY_SUMMARY = Table(
    "availability_summary",
    "published",
    "a model with an availability target or budget",
    ("model",),
    (
        MODEL,
        _FLEET_SIZE,
        Column("supply", "text", "How its suppliers work on orders", choices=SUPPLY_MODELS),
        Column("target_availability", "number", "The target, if it has one", "share", True, minimum=0, maximum=1),
        money("availability_budget", "The budget, if it has one", optional=True),
        Column(
            "status",
            "text",
            "Whether the plan does what was asked",
            choices=("target_met", "within_budget", "target_missed", "over_budget"),
        ),
        _AVAILABILITY,
        money("cost", "Value of the maximum stocks charged to the model"),
        money("cost_bound", "Proven: the target, or for a budget this availability, costs no less", optional=True),
        Column("gap", "number", "Most that a better plan could save; 0: optimal", "share", True, minimum=0, maximum=1),
    ),
)

AVAILABILITY_CURVE = Table(
    "availability_curve",
    "published",
    "a stock plan for a model, from the cheapest up",
    ("model", "point"),
    (
        MODEL,
        Column("point", "integer", "Counts the model's plans from 0", minimum=0),
        money("cost", "Value of the maximum stocks charged to the model"),
        _AVAILABILITY,
        money("cost_per_point", "Cost of a further percentage point, up to the next plan", optional=True),
        Column("chosen", "flag", "Whether this is the published plan"),
    ),
)

FLEET_SIZES = Table(
    "fleet_sizes",
    "published",
    "a fleet size that keeps a model's `required_running` machines running",
    ("model", "fleet_size"),
    (
        MODEL,
        _FLEET_SIZE,
        _AVAILABILITY,
        money("spares_cost", "Value of the maximum stocks that this fleet needs"),
        Column("machines_cost", "number", "Machines added to today's fleet; negative if fewer", "money", optional=True),
        Column("total_cost", "number", "Spares plus machines; empty without `machine_cost`", "money", optional=True),
        Column("chosen", "flag", "Whether this size has the least total cost"),
    ),
)

PROVISIONING_PLAN = Table(
    "provisioning_plan",
    "published",
    "a part to buy with a new fleet",
    ("model", "part_id"),
    (
        MODEL,
        PART_ID,
        units("quantity", "Units to buy"),
        _VALUE,
        Column("expected_demand", "number", "Mean demand on the spares", "units", minimum=0),
        _SHORTAGE,
        _WEIGHTED_SHORTAGE,
        Column("protection_level", "number", "Wanted chance of never running out", "share", minimum=0, maximum=1),
        Column("protection", "number", "That chance with this quantity", "share", minimum=0, maximum=1),
        units("least_quantity", "The least that the balance constraint allows"),
        units("cap", "The most that may be bought"),
    ),
)

PROVISIONING_SUMMARY = Table(
    "provisioning_summary",
    "published",
    "a model that is provisioned",
    ("model",),
    (
        MODEL,
        money("budget", "The budget, if it has one", optional=True),
        Column(
            "status",
            "text",
            "`budget_too_small`: the list is the one for `least_budget`",
            choices=("within_budget", "no_budget", "budget_too_small"),
        ),
        _VALUE,
        _LEAST_BUDGET,
        money("full_budget", "What it costs to buy every part up to its cap"),
        _SHORTAGE,
        _WEIGHTED_SHORTAGE,
        money("total_cost", "`value` plus `weighted_shortage`: the objective of Hong, Jeong and Kim"),
        Column("gap", "number", "Most that the objective could still fall; 0: optimal", "share", minimum=0, maximum=1),
    ),
)

PROVISIONING_CURVE = Table(
    "provisioning_curve",
    "published",
    "the best list for a model at one budget",
    ("model", "budget"),
    (
        MODEL,
        money("budget", "The budget"),
        _VALUE,
        _SHORTAGE,
        _WEIGHTED_SHORTAGE,
        Column("chosen", "flag", "Whether this is the published list"),
    ),
)

PROVISIONING_SENSITIVITY = Table(
    "provisioning_sensitivity",
    "published",
    "the best list for a model with one setting changed",
    ("model", "setting", "setting_value"),
    (
        MODEL,
        Column("setting", "text", "The setting that is varied", choices=("penalty", "allowance")),
        Column("setting_value", "number", "Its value", minimum=0),
        _LEAST_BUDGET,
        Column("within_budget", "flag", "Whether the budget suffices; if not, the list is the one for `least_budget`"),
        _VALUE,
        _WEIGHTED_SHORTAGE,
        Column("parts_changed", "integer", "Parts whose quantity differs from the published list", "parts", minimum=0),
        units("units_changed", "Units added plus units removed, against the published list"),
    ),
)
