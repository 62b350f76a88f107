"""The Newton system and the back ends that solve it."""
