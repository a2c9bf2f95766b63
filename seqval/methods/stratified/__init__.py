"""The parts of CSSP: its exact test on strata, and its share of the report."""
