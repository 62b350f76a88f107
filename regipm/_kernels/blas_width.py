"""Print the width in bits of the integers in SciPy's cython_blas, for the build."""

import scipy

blas = scipy.show_config(mode="dicts")["Build Dependencies"]["blas"]
print(64 if blas.get("cython blas ilp64") else 32)
