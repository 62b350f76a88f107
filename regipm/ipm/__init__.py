"""The interior-point iterations. They know nothing of precision, storage or threads."""
