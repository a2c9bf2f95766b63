"""The rules of sequential testing: the schedule of looks, the three tests, and the loop over looks."""
