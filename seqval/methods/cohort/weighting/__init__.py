"""The weighted risk difference that GS IPTW and GS LD share."""
