"""`spareflow rules`."""

from typing import Annotated

import pandas as pd
from cyclopts import Parameter

from spareflow.core.wording import counted, exact, printable
from spareflow.errors import InputError
from spareflow.settings import load_settings
from spareflow.storage import open_run


def rules(
    input: str,
    /,
    *,
    out: str = "reports",
    config: str | None = None,
    write: Annotated[bool, Parameter(negative=(), show_default=False)] = False,
) -> None:
    """Show how Odoo's reordering rules differ from the latest plan's reorder points.

    Parameters
    ----------
    input
        The input folder, whose settings name the Odoo.
    out
        The folder or URL that the plan was published to.
    config
        A settings file to use in place of INPUT/spareflow.toml.
    write
        Then set the rules to the plan's.
    """
    settings, run = load_settings(input, config), open_run(out)
    if settings.odoo.url is None:
        raise InputError("The settings name no Odoo. Set url and database under [odoo].")
    if any(run.manifest["settings"]["odoo"][name] != getattr(settings.odoo, name) for name in ("url", "database")):
        raise InputError(f"The latest plan in {out} was not made from this Odoo. Run `spareflow run` first.")
    # It needs the `odoo` extra, which `spareflow --help` must not.
    from spareflow.erp.odoo import reordering_rules
    from spareflow.erp.odoo.client import Client

    client = Client(settings.odoo, settings.orders.company)
    differences = reordering_rules.differences(client, run)
    for rule in differences.itertuples():
        now = "no rule" if pd.isna(rule.id) else f"{exact(rule.product_min_qty)} to {exact(rule.product_max_qty)}"
        print(printable(f"{rule.part_id} at {rule.site_id}: {now} → {exact(rule.minimum)} to {exact(rule.maximum)}"))
    count = counted(len(differences), "rule")
    if differences.empty:
        print(f"Odoo's rules are those of the plan of {run.as_of}.")
    elif write:
        reordering_rules.write(client, differences)
        print(f"{count} set to the plan of {run.as_of}.")
    else:
        print(f"Nothing was changed. To set {count} to the plan of {run.as_of}, add --write.")
