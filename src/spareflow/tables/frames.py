"""What steps and models exchange."""

from collections.abc import Mapping

import pandas as pd

Frames = Mapping[str, pd.DataFrame]
"""Frames by their name in the catalogue."""
