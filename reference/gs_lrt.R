# GS LRT, from Cook et al. (2011), I.B.3.b, with the permutation of exposure summed exactly: the exposed events of
# a matched group are hypergeometric. Needs counts.R and binomial.R.

two_sample_llr <- function(y1, events, n1, n0) {
  y0 <- events - y1
  log_likelihood <- function(y, n) x_log(y, n) + x_log(n - y, n)
  ifelse(y1 / n1 > y0 / n0, log_likelihood(y1, n1) + log_likelihood(y0, n0) - log_likelihood(events, n1 + n0), 0)
}

exposed_mass <- function(n1, n0, events, odds_ratio = 1) {
  counts <- 0:min(n1, events)
  logs <- dhyper(counts, n1, n0, events, log = TRUE) + counts * log(odds_ratio)
  exp(logs - max(logs)) / sum(exp(logs - max(logs)))
}

gs_lrt_look <- function(groups, people, two_sample, plan, earlier) {
  groups <- groups[rep(seq_len(nrow(groups)), groups$copies), ]
  n1 <- sum(groups$exposed)
  n0 <- sum(groups$comparators)
  groups$events <- groups$events_exposed + groups$events_comparator
  groups <- groups[groups$events > 0, ]
  groups <- groups[order(groups$entry_look, groups$exposed, groups$comparators, groups$events), ]
  events <- sum(groups$events)
  look_of <- 1 + findInterval(cumsum(groups$events), extents_of(earlier, events), left.open = TRUE)
  mass_of <- function(rows, odds_ratio = 1) {
    sum_of(Map(exposed_mass, rows$exposed, rows$comparators, rows$events, rep(odds_ratio, nrow(rows))))
  }
  z <- rep(groups$comparators / groups$exposed, groups$events)
  model <- list(
    observed = sum(groups$events_exposed),
    extent = events,
    llr = function(count) if (two_sample) two_sample_llr(count, events, n1, n0) else llr_of_events(count, z),
    advance = function(mass, k) add_counts(mass, mass_of(groups[look_of == k, ])),
    project = function(growth) {
      totals <- round_half_up(events * c(1, growth))
      exposed <- round_half_up(n1 * totals / events)
      comparators <- round_half_up(n0 * totals / events)
      lapply(seq_along(growth), function(k) {
        new <- c(diff(exposed)[k], diff(comparators)[k])
        counts <- 0:min(totals[k + 1], exposed[k + 1])
        llr <- if (two_sample) {
          two_sample_llr(counts, totals[k + 1], exposed[k + 1], comparators[k + 1])
        } else {
          binomial_llr(counts, totals[k + 1], 1 / mean(1 / (1 + z)) - 1)
        }
        list(increment = exposed_mass(new[1], new[2], min(diff(totals)[k], sum(new))), llr = llr)
      })
    }
  )
  result <- count_look(model, plan, earlier, people)
  possible <- c(sum(pmax(groups$events - groups$comparators, 0)), sum(pmin(groups$events, groups$exposed)))
  result$ratio <- exact_ratio(model$observed, function(odds_ratio) mass_of(groups, odds_ratio), possible)
  result
}
