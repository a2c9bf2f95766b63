# Drives the two R listings of Cook et al. (2011), Appendix IV.B. It holds none of their code: it is loaded into
# one environment after the validator's own copies of gsee.R and cssp.R, with MASS::ginv.

# The GS EE listing expects a matrix here, and today's replicate() gives it a three-way array (fault L1).
replicate <- function(n, expr) {
  wanted <- substitute(expr)
  caller <- parent.frame()
  sapply(seq_len(n), function(i) eval(wanted, caller))
}

# The listing only prints the alpha already spent, and its Poisson branch does not return all its boundaries.
seen <- new.env()
print <- function(value) seen$previous_alpha <- value
watched <- function(solve) {
  force(solve)
  function(...) seen$all_boundaries <- solve(...)
}
seqEECovAdjUnif.boundary.bin <- watched(seqEECovAdjUnif.boundary.bin)
seqEECovAdjUnif.boundary.pois <- watched(seqEECovAdjUnif.boundary.pois)

run_gsee <- function(analysis_times, current_time, previous_bounds, max_n, information, y, x, z, start,
                     exposure_time, family, delta, alpha, nsim, seed, sample_kind) {
  if (length(previous_bounds) == 0) previous_bounds <- NULL
  result <- seeded(seed, sample_kind, seqEECovAdjUnif(
    ATime = analysis_times, CurTime = current_time, PrevBounds = previous_bounds, Nend = max_n,
    propinfo = information, Y = y, X = x, Z = z, S = start, E = exposure_time, family = family,
    delta = delta, alpha = alpha, nsim = nsim
  ))
  column <- function(name) I(as.numeric(result$test[[name]]))
  list(
    times = column("ATimet"), statistics = column("ScT"), boundaries = column("boundScTt"),
    all_boundaries = I(as.numeric(seen$all_boundaries)), previous_alpha = seen$previous_alpha
  )
}

run_cssp <- function(frame, sizes, total_size, alpha, boundary_type, rho, nsim, seed) {
  folder <- tempfile("cssp") # the listing keeps its state between looks in files
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  seeded(seed, "rejection", for (look in seq_along(sizes)) {
    result <- cssp(frame,
      path = folder, this.look = look, tstat.sim = nsim, alpha = alpha, total.size = total_size,
      current.size = sizes[look], boundary.type = boundary_type, rho = rho
    )
  })
  column <- function(name) I(as.numeric(result$Summary[, name]))
  list(
    events = column("Events"), p_value = column("P-value"), cumulative_alpha = column("Cum. Alpha"),
    signal = column("Signal")
  )
}
