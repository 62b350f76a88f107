"""Compiled kernels. They hold no policy: the Python layers above decide what to run."""
