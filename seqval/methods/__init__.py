"""One module a method, each joining an estimator to a boundary."""
