# R's own random functions after set.seed(), for comparison with seqval.listing.RStream.

# Evaluates `work` on R's default generator, and leaves the kinds of generator and sampler as they were.
seeded <- function(seed, sample_kind, work) {
  before <- RNGkind()
  on.exit(RNGkind(before[1], before[2], before[3]))
  kind <- c(rejection = "Rejection", rounding = "Rounding")[[sample_kind]]
  set.seed(seed, kind = "Mersenne-Twister", sample.kind = kind)
  work
}

# Each step is a list: the name of a function, then its arguments. The steps share one stream.
draws <- function(seed, sample_kind, steps) {
  functions <- list(runif = runif, sample = sample.int, rbinom = rbinom)
  seeded(seed, sample_kind, lapply(steps, function(step) {
    I(as.numeric(do.call(functions[[step$name]], unname(step[-1]))))
  }))
}
