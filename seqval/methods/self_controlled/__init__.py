"""The parts of the self-controlled risk interval method."""
