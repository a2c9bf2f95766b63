# The binomial test of cases among events, from Cook et al. (2011), I.B.3.b, with a ratio z for each event: it is a
# case with probability RR / (RR + z). Needs counts.R.
#
# The report has one ratio M for all events. "Own" marks a rule that is seqval's own definition, and not the report's.

# The log likelihood ratio of `cases` among `n` events at each of the ratios `z`, maximised over RR >= 1.
# With one ratio it is the report's first LLR. Own: several ratios, and 0 for a deficit of cases, which the report's
# formula does not tell from an excess.
binomial_llr <- function(cases, n, z) {
  vapply(cases, function(count) {
    if (count <= sum(n / (1 + z)) * (1 + 1e-14)) return(0)
    if (count >= sum(n)) return(sum(n * log(1 + z)))
    score <- function(x) sum(n / (1 + z / exp(x))) - count
    risk <- if (length(z) == 1) z * count / (n - count) else exp(uniroot(score, c(0, 40), tol = 1e-12)$root)
    count * log(risk) - sum(n * log((risk + z) / (1 + z)))
  }, 0)
}

# The distribution of the cases among events with the ratios `z`, one for each event.
cases_mass <- function(z, risk = 1) {
  sum_of(lapply(unique(z), function(ratio) dbinom(0:sum(z == ratio), sum(z == ratio), risk / (risk + ratio))))
}

llr_of_events <- function(cases, z) binomial_llr(cases, tabulate(match(z, unique(z))), unique(z))

# Own: a null ratio other than 1, sizes in events, and later events projected in whole numbers at the mean chance.
binomial_look <- function(periods, plan, earlier, decide = count_look) {
  given <- rep(periods$ratio, periods$cases + periods$controls)
  z <- given / plan$null_ratio
  n <- length(z)
  ends <- c(0, extents_of(earlier, n))
  pooled <- 1 / mean(1 / (1 + z)) - 1
  model <- list(
    observed = sum(periods$cases),
    extent = n,
    llr = function(count) llr_of_events(count, z),
    expected = sum(1 / (1 + z)),
    deficit = function(count) llr_of_events(n - count, 1 / z),
    advance = function(mass, k) add_counts(mass, cases_mass(z[seq_len(n) > ends[k] & seq_len(n) <= ends[k + 1]])),
    project = function(growth) {
      totals <- round_half_up(n * growth)
      Map(function(step, total) {
        list(increment = dbinom(0:step, step, 1 / (1 + pooled)), llr = binomial_llr(0:total, total, pooled))
      }, diff(c(n, totals)), totals)
    }
  )
  result <- decide(model, plan, earlier, n)
  result$ratio <- exact_ratio(model$observed, function(risk) cases_mass(given, risk), c(0, n))
  result
}
