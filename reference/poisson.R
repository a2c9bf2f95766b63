# The Poisson test with historical controls, from Zhao et al. (2012), equation 2 and section 2.3. Needs counts.R.
# "Own" marks a rule that is seqval's own definition, and not the paper's.

# Equation 2.
poisson_llr <- function(count, expected) ifelse(count > expected, expected - count + x_log(count, expected), 0)

poisson_mass <- function(mean, tail) dpois(0:qpois(tail, mean, lower.tail = FALSE), mean)

# Expected events are each stratum's historical rate times its size, and later looks are taken to have the mix of
# strata seen so far (section 2.3). Own: a null ratio other than 1, sizes in units other than people, and the limits.
poisson_look <- function(periods, historical, plan, earlier, decide = count_look) {
  if (!is.null(historical)) {
    row <- match(periods$stratum, historical$stratum)
    rate <- historical$events[row] / historical$exposure[row]
    exposure <- if (is.null(periods$person_time)) periods$people else periods$person_time
    periods$expected <- ifelse(is.finite(rate), rate, 0) * exposure
  }
  observed <- sum(periods$events)
  expected <- sum(periods$expected)
  mean <- plan$null_ratio * expected
  steps <- diff(c(0, extents_of(earlier, mean)))
  model <- list(
    observed = observed,
    extent = mean,
    llr = function(count) poisson_llr(count, mean),
    expected = mean,
    deficit = function(count) ifelse(count < mean, mean - count + x_log(count, mean), 0),
    advance = function(mass, k) add_counts(mass, poisson_mass(steps[k], 1e-50)),
    project = function(growth) {
      Map(function(step, total) {
        list(increment = poisson_mass(step, 1e-18), llr = poisson_llr(seq_along(poisson_mass(total, 1e-40)) - 1, total))
      }, diff(mean * c(1, growth)), mean * growth)
    }
  )
  size <- sum(periods[[chartr("-", "_", plan$unit)]])
  result <- decide(model, plan, earlier, size)
  result$ratio <- if (expected > 0) c(observed / expected, poisson.test(observed, expected)$conf.int) else rep(NA_real_, 3)
  result
}
