"""Stored pickles of problems on Dask arrays look for their matrix's class here."""

from regipm.matrix.distributed import Distributed

__all__ = ["Distributed"]
