"""The name of a supplier's file, which depends on nothing but that supplier's own name."""

import hashlib
import re
import unicodedata

from spareflow.exports.listings import NO_SUPPLIER

_LONGEST = 40
_WITHOUT_SUPPLIER = "no-supplier"
_DEVICES = {"con", "prn", "aux", "nul", *(f"{port}{number}" for port in ("com", "lpt") for number in range(10))}


def file_name(supplier: str) -> str:
    """Letters and digits of any script, so that no name leaves the folder; in lower case, as some disks ignore case.

    `alder-marine` is for the one spelling that can be read back from it, `Alder Marine`. Any other gains a digest.
    """
    if supplier == NO_SUPPLIER:
        return f"{_WITHOUT_SUPPLIER}.csv"
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", supplier).casefold())
    stem = "-".join(words)[:_LONGEST].strip("-") or "supplier"
    if " ".join(map(str.capitalize, stem.split("-"))) == supplier and stem not in {_WITHOUT_SUPPLIER, *_DEVICES}:
        return f"{stem}.csv"
    return f"{stem}_{digest(supplier)}.csv"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]
