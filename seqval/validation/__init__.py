"""The evidence that seqval computes what the papers and R compute."""
