"""Sizes past which seqval refuses at once, rather than run out of memory or time."""

MAX_ROWS = 100_000_000  # of one data file
MAX_COLUMNS = 100_000  # of a text file or an R data frame
MAX_LINE = 1_000_000  # characters in one row of a text file
MAX_UNPACKED = 500_000_000  # bytes of a compressed file that unpacks to more than MAX_PACKING times its size
MAX_PACKING = 200
MAX_PLAN_BYTES = 1_000_000
MAX_PLAN_DEPTH = 20  # of lists and tables inside one another
MAX_PEOPLE = 900_000_000  # NumPy's hypergeometric sampler stops at 10^9
MAX_LEVELS = 200  # of one categorical confounder, and sites
MAX_TERMS = 500  # of one regression model
MAX_MODEL_BYTES = 16_000_000_000  # of a propensity model's terms
MAX_LOOKS = 1_000
MAX_PERMUTATIONS = 1_000_000
MAX_PERMUTED_PEOPLE = 5_000_000  # where people are permuted one by one: follow-up or continuous confounders
MAX_PERMUTING_WORK = 10**12  # such people times permutations: about three hours a look
MAX_PERMUTATION_VALUES = 400_000_000  # numbers that one look's permutations hold at a time (3.2 GB)
