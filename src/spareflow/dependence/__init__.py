"""Which parts sell together: association rules, kits and dependence groups."""

from spareflow.dependence.groups import Dependence, find_dependence
from spareflow.dependence.kits import find_kits

__all__ = ["Dependence", "find_dependence", "find_kits"]
