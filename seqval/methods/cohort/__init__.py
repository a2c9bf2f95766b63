"""What the methods on a cohort of people share."""
