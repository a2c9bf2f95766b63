# A programme of count series, from raw files to the lines of its summary. Written from docs/programmes.md.
# Needs count_files.R, intervals.R and all that they need. Each series is run on its own, as an ordinary study.

# Bonferroni's shares. Own: each is rounded down to four significant digits.
alpha_shares <- function(alpha, weights, reserve) {
  exact <- alpha * weights / (sum(weights) + reserve)
  unit <- 10^(floor(log10(exact)) - 3)
  floor(exact / unit + 1e-9) * unit
}

# The bound on the chance of any of some events, and that chance if they are independent.
any_false_signal <- function(alphas) c(min(sum(alphas), 1), 1 - prod(1 - alphas))

# The latest look of one series. `plan` is its plan's TOML as a list.
series_line <- function(paths, plan) {
  looks <- counts_from_files(list(paths), plan)
  last <- looks[[length(looks)]]
  of <- function(name) vapply(looks, function(look) as.numeric(look[[name]]), 0)
  ended <- last$signal || last$final
  allowing <- rep(NA_real_, 3)
  if (ended) {
    upper <- head(of("critical_count"), -1)
    allowing <- if (plan$method == "poisson") {
      poisson_ratios(last$count, of("extent"), upper, plan$alpha, 1)
    } else {
      period_ratios(last$count, last$rows, of("extent"), upper, plan$alpha)
    }
    allowing <- beside_the_test(allowing, 1, last$signal, last$p_value, plan$alpha)
  }
  data.frame(
    state = if (last$signal) "signalled" else if (ended) "ended" else "running", look = length(looks),
    alpha = plan$alpha, alpha_spent = last$alpha_spent, information = last$size / plan$looks$max_n,
    events_exposed = last$count, events_comparator = c(last$totals$controls, NA_real_)[1],
    expected_events = c(last$totals$expected, NA_real_)[1], statistic = last$statistic, boundary = last$boundary,
    p_value = last$p_value, estimate = last$ratio[1], ci_lower = last$ratio[2], ci_upper = last$ratio[3],
    sequential_estimate = allowing[1], sequential_lower = allowing[2], sequential_upper = allowing[3],
    sequential_level = if (ended) 1 - 2 * plan$alpha else NA_real_
  )
}

# A line for each of the named `plans`, signals first. With `weights`, they share `alpha`.
programme_lines <- function(paths, plans, alpha, weights = NULL, reserve = 0) {
  alphas <- if (length(weights)) alpha_shares(alpha, weights, reserve) else sapply(plans, function(plan) c(plan$alpha, alpha)[1])
  lines <- Map(function(plan, own) series_line(paths, modifyList(plan, list(alpha = own))), plans, alphas)
  lines <- cbind(series = names(plans), do.call(rbind, unname(lines)))
  lines[order(match(lines$state, c("signalled", "ended", "running"))), ]
}
