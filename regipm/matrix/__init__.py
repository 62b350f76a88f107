"""Arrays, sparse matrices, memory maps and Dask arrays behind one set of sweeps."""
