"""Which site each row belongs to. Without a `sites` table, all are added up."""

import re

import pandas as pd

from spareflow.core.findings import Finding
from spareflow.core.items import among
from spareflow.core.site_tree import site_depths
from spareflow.core.wording import counted, listing, name_some
from spareflow.errors import InputError
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.labels import means
from spareflow.ingest.words import fold, quoted, settings_lines
from spareflow.tables import INPUT_TABLES

SITE_COLUMNS = {
    **{
        name: ("site_id",)
        for name, table in INPUT_TABLES.items()
        if "site_id" in table.column_names and name != "sites"
    },
    "transfers": ("from_site_id", "to_site_id"),
}
_MUST_NAME_SITES = ("orders", "demand", "stock")
_TELLING_SHARE, _MOSTLY = 0.2, 2 / 3
_STOCK_AMOUNTS = ["on_hand", "on_order", "backordered", "reserved", "in_repair", "awaiting_repair"]


def as_a_tree(sites: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """Raises InputError unless every site draws, at some remove, on one that buys."""
    sites = sites.assign(supplied_by=as_listed(sites["supplied_by"], sites["site_id"]))
    unknown = sites["supplied_by"].notna() & ~among(sites["supplied_by"], sites["site_id"])
    stranded = sites[unknown if unknown.any() else site_depths(sites) < 0]
    if stranded.empty:
        return sites
    first = stranded.iloc[0]
    fault = (
        "It is not a site. Add a row for it, or leave the cell empty if the site buys from outside."
        if unknown.any()
        else f"No chain leads from {name_some(stranded['site_id'])} to a site that buys. Leave the cell empty for one."
    )
    raise InputError(
        f"{ledger.sources[first[SOURCE]].source}, row {first[ROW]}, column "
        f"{quoted(ledger.header('supplied_by') or '')}, value {quoted(first['supplied_by'])}: {fault}"
    )


def with_site_ids(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """As `sites` spells them. Of a plant and a warehouse, the site is the column that names more of those."""
    if ledger.table not in SITE_COLUMNS:
        return frame
    if (sites := context.sites) is None:
        takes_location = "location" in frame and not ledger.header("site_id") and ledger.table != "stock"
        return frame.assign(site_id=frame["location"]) if takes_location else frame
    if ledger.table == "transfers":
        return frame.assign(**{name: as_listed(frame[name], sites["site_id"]) for name in SITE_COLUMNS["transfers"]})
    named = {name: as_listed(frame[name], sites["site_id"]) for name in _naming_columns(frame, ledger)}
    if "from_location" in named and "to_location" in frame:
        # A customer's return comes from no site.
        known = among(named["from_location"], sites["site_id"])
        named["from_location"] = named["from_location"].where(known, as_listed(frame["to_location"], sites["site_id"]))
    if not named:
        _stop_if_needed(frame, sites, ledger)
        return frame
    best = max(named, key=lambda name: among(named[name], sites["site_id"]).sum())
    if best != "site_id" and ledger.table not in _MUST_NAME_SITES and not among(named[best], sites["site_id"]).any():
        return frame
    for source in ledger.sources:
        if best != "site_id" and best in source.headers:
            source.note(best, "taken as the site")
            source.headers["site_id"] = source.headers[best]
    frame = frame.assign(site_id=named[best])
    if ledger.table == "overrides":
        # One for the first site that buys is the same override whether it names that site or not.
        return frame.assign(site_id=frame["site_id"].mask(frame["site_id"] == _first_buyer(sites)))
    return frame


def without_sites(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """For a company that is planned as one: rows of one key at several sites are then rows of one key."""
    table = INPUT_TABLES[ledger.table]
    is_added_up = context.sites is None and "site_id" in set(table.row_key) - set(table.key)
    return frame.assign(site_id=pd.Series(None, frame.index, "str")) if is_added_up else frame


def with_far_stock_doubted(stock: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """Without `sites`, stock surely serves only as far as each warehouse that sells a part holds its share.

    Where most of it does not, it is in doubt.
    """
    column, orders = "site_id" if ledger.header("site_id") else "location", context.frames.get("orders", stock[:0])
    if context.sites is not None or context.settings.input.add_up_sites or column not in stock or orders.empty:
        return stock
    places = stock[column].str.replace("/.*", "", regex=True)
    if places.nunique() < 2:
        return stock
    sellers = as_listed(orders["site_id"].dropna(), places.dropna().drop_duplicates())
    sold = orders["quantity"][sellers.index[among(sellers, places)]].groupby([orders["part_id"], sellers]).sum()
    share = (sold / sold.groupby(level=0).transform("sum")).loc[lambda share: share >= _TELLING_SHARE]
    sure = (stock.groupby(["part_id", places])["on_hand"].sum().reindex(share.index).fillna(0) / share).groupby(level=0)
    first = stock.assign(total=stock.groupby("part_id")["on_hand"].transform("sum")).drop_duplicates("part_id")
    far = first.assign(units=first["total"] - first["part_id"].map(sure.min()))
    far = far[far["units"] > _MOSTLY * far["total"]]
    reason = f"{ledger.file}: its stock is added up over {name_some(places.dropna())}, but does not lie where it sells."
    ledger.doubt(far, "several_sites", reason, "Add a sites table, or set input.add_up_sites = true.")
    return stock


def of_known_sites(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    if (sites := context.sites) is None or ledger.table not in SITE_COLUMNS:
        return frame
    for name in SITE_COLUMNS[ledger.table]:
        unknown = frame[name].notna().to_numpy() & ~among(frame[name], sites["site_id"])
        if ledger.table == "stock":
            is_set_aside = unknown & ~frame[_STOCK_AMOUNTS].fillna(0).any(axis=1).to_numpy()
            frame = frame.assign(site_id=frame[name].mask(is_set_aside, _first_buyer(sites)))
            unknown &= ~is_set_aside
        if unknown.any():
            strangers, header = list(frame[name][unknown].unique()), ledger.header(name) or name
            line = f"exclude = {{ {quoted(header)} = [{', '.join(map(quoted, strangers[:3]))}] }}"
            lines = settings_lines(f"sources.{ledger.table}", line)
            ledger.mends["site"] = f"If {listing(strangers, 3)} should not be planned, leave those rows out:{lines}"
        reason = f"It is not in sites, which has {listing(sites['site_id'], 5)}. Add it there, or mend it."
        frame = ledger.reject(frame, unknown, name, "sites that are not in the sites table", reason)
    has_choice = len(sites) > 1 if ledger.table in _MUST_NAME_SITES else sites["supplied_by"].isna().sum() > 1
    if ledger.table in (*_MUST_NAME_SITES, "purchases") and has_choice:
        unnamed = frame[frame["site_id"].isna()]
        reason = f"{ledger.table}: {counted(len(unnamed), 'row')} without a site counted for {_first_buyer(sites)}."
        mend = f"Fill in the site, or name its header as sources.{ledger.table}.columns.site_id."
        ledger.doubt(unnamed, "no_site", reason, mend, more=1)
    return frame


def sites_seen(context: Context) -> list[Finding]:
    """What a company without a `sites` table is told."""
    frames, ledgers = context.frames, context.ledgers
    unused = "fleet_sites was not used, as there is no sites table. Add sites.csv."
    findings = [Finding("no_sites_table", "high", None, unused)] if len(frames.get("fleet_sites", ())) else []
    for table in (table for table in _MUST_NAME_SITES[::-1] if table in frames):
        frame, name = frames[table], "site_id" if ledgers[table].header("site_id") else "location"
        if name in frame and len(seen := frame[name][~means(frame, "blocked")].dropna().unique()) > 1:
            message = (
                f"{table} names {len(seen):,} sites under {quoted(ledgers[table].header(name) or name)} "
                f"({name_some(seen)}), which are added up and planned as one. To plan them apart, add sites.csv with "
                "site_id, supplied_by and transfer_days."
            )
            return [*findings, Finding("several_sites", "low", None, message)]
    return findings


def _first_buyer(sites: pd.DataFrame) -> str:
    return str(sites["site_id"][sites["supplied_by"].isna()].iloc[0])


def _naming_columns(frame: pd.DataFrame, ledger: Ledger) -> list[str]:
    return [name for name in ("site_id", "location", "from_location") if name in frame and ledger.header(name)]


def as_listed(names: pd.Series, site_ids: pd.Series) -> pd.Series:
    """Case and punctuation do not count, and a shelf such as Odoo's `WH/Stock/Shelf 1` lies in `WH/Stock` or `WH`."""
    exact, folded = set(site_ids), {fold(site): site for site in site_ids if fold(site)}

    def site_of(name: str) -> str:
        steps = re.split("/|: ", name)
        paths = ("/".join(steps[first:stop]) for first in range(len(steps)) for stop in range(len(steps), first, -1))
        return name if name in exact else next((folded[fold(path)] for path in paths if fold(path) in folded), name)

    changed = {name: site for name in names.dropna().unique() if (site := site_of(name)) != name}
    return names.replace(changed) if changed else names


def _stop_if_needed(frame: pd.DataFrame, sites: pd.DataFrame, ledger: Ledger) -> None:
    if ledger.table in _MUST_NAME_SITES and len(sites) > 1 and len(frame):
        lines = settings_lines(f"sources.{ledger.table}", 'columns = { site_id = "YOUR HEADER" }')
        raise InputError(
            f"{ledger.sources[-1].source}, row {ledger.sources[-1].header_row}: no column says which of the "
            f"{len(sites):,} sites a row belongs to. Add site_id, or name its header in spareflow.toml:{lines}"
        )
