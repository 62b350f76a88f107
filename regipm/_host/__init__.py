"""What the solver asks of the process it runs in: threads, memory and optional packages."""
