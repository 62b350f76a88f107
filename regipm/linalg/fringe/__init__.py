"""Eliminates, inside the Newton system, a sparse fringe that does not fold into bounds."""
