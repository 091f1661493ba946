"""Settings: what `spareflow.toml` may hold, and how it is read."""

from spareflow.settings.load import load_settings
from spareflow.settings.model import Settings

__all__ = ["Settings", "load_settings"]
