"""Critical values, power, time to signal and sample size."""
