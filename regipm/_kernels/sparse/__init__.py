"""Kernels for `regipm.linalg.sparse`."""
