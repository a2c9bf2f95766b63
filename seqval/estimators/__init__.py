"""Statistics and estimates, as pure functions of arrays."""
