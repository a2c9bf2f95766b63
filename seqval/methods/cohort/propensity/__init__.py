"""What GS GEE, GS IPTW, GS LD and CSSP share when they adjust by the propensity score."""
