"""What the checks of warnings, reading, refusals and tampering share."""
