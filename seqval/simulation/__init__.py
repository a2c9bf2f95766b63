"""Scenarios, the runner, and operating characteristics."""
