"""The flexible model of who is exposed, and the score that it gives. docs/propensity.md states every rule."""
