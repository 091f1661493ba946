"""Read a company's files and databases into the clean input tables."""

from spareflow.ingest.assemble import ingest, input_digests
from spareflow.ingest.result import Ingested

__all__ = ["Ingested", "ingest", "input_digests"]
