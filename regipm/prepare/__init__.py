"""From the user's problem to the model of the iterations, and back."""
