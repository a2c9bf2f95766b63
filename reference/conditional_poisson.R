# The conditional Poisson test (CMaxSPRT). Needs counts.R.
# Time t is surveillance over historical person-time. The count that the historical period was expected to hold is
# Gamma(shape), so the events between times s and t, after k events by s, are negative binomial with size shape + k.
#
# None of the Mini-Sentinel reports or Zhao et al. (2012) describes this test. The statistic is the two-sample Poisson
# likelihood ratio. The recursion, the two shapes and the limits follow seqval's own definition.

conditional_llr <- function(k, historical, t) {
  ifelse(k > historical * t, x_log(historical, (historical + k) / (1 + t)) + x_log(k, t * (historical + k) / (1 + t)), 0)
}

conditional_look <- function(periods, historical, plan, earlier) {
  past <- sum(historical$events)
  shape <- past + switch(plan$inference, conservative = 1, liberal = 0)
  observed <- sum(periods$events)
  time <- sum(periods$person_time)
  times <- c(0, extents_of(earlier, time)) / sum(historical$exposure)
  llr <- function(count) conditional_llr(count, past, time / sum(historical$exposure))
  # The last entry stands for this count and all above it.
  top <- 100 + 2 * max(observed, plan$min_events, earlier$critical, first_count(llr(0:4000) >= c(plan$flat, 0)[1]), na.rm = TRUE)
  advance <- function(mass, k) {
    share <- (1 + times[k]) / (1 + times[k + 1])
    moved <- numeric(top + 1)
    for (from in which(mass > 0) - 1) {
      steps <- seq_len(top - from) - 1
      chance <- c(dnbinom(steps, shape + from, share), pnbinom(top - from - 1, shape + from, share, lower.tail = FALSE))
      moved[from:top + 1] <- moved[from:top + 1] + mass[from + 1] * chance
    }
    moved
  }
  model <- list(observed = observed, extent = time, llr = llr, advance = advance)
  result <- count_look(model, plan, earlier, if (plan$unit == "events") observed else time)
  result$ratio <- rep(NA_real_, 3)
  if (time > 0) {
    test <- poisson.test(c(observed, past), c(time, sum(historical$exposure)))
    result$ratio <- unname(c(test$estimate, test$conf.int))
  }
  result
}
