"""From iterates to a status: the checks on the user's data, and the search that satisfies one."""
