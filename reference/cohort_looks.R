# A look of GS GEE, GS IPTW or GS LD from raw files: every figure of its report. Needs cohort_draws.R, and the three
# methods' own files with permutation.R.

weighted <- function(plan) plan[["method"]] == "gs-iptw" || setting(plan, "model", "statistic", "") == "iptw"

by_propensity <- function(plan) {
  published <- !isTRUE(plan[["format"]] == 2) || identical(plan[["boundary"]][["null"]], "marginal")
  adjustment <- setting(plan, "model", "adjustment", if (published) "published" else "propensity")
  adjustment == "propensity" && plan[["method"]] != "gs-lrt"
}

iptw_settings <- function(plan) {
  defaults <- list(estimator = "by-site", site_interactions = FALSE, site_weights = "size")
  defaults$permuted_propensity <- if (isTRUE(plan[["format"]] == 2)) "site" else "look"
  utils::modifyList(defaults, as.list(plan[["iptw"]]))
}

adjusts_for_look <- function(plan) weighted(plan) || setting(plan, "model", "adjust_for_look", FALSE)

few_events_note <- "An arm has fewer than 5 events, so the interval may be too narrow"

# A weighted estimator takes the site apart from its covariates.
covariates_of <- function(people, plan, site = !weighted(plan), look = adjusts_for_look(plan)) {
  people$block <- as.character(people$block)
  named <- plan[["columns"]]
  people[c(named[["confounders"]], named[["continuous"]], if (site) "site", if (look) "block")]
}

# The adjusted risks where the ratio is unbounded (`side` 1) or 0 (`side` -1). Own: they are the model's at a log ratio
# of 20 or -20, and 0 in an arm without events.
separated_risks <- function(seen, covariates, side) {
  family <- outcome_family(seen)
  means <- fitted_means(design_matrix(covariates), seen$event, family, log_time(seen) + 20 * side * seen$exposed)
  live <- family$variance(means) > 0
  lapply(c(risk_exposed = 1, risk_comparator = 0), function(arm) {
    means[live] <- family$linkinv(family$linkfun(means[live]) + 20 * side * (arm - seen$exposed[live]))
    if (any(seen$event[seen$exposed == arm] == 1)) sum(means) / person_time(seen) else 0
  })
}

# Counts, risks, the estimate with its limits, and the statistic.
estimates_of <- function(seen, plan, look, settings = iptw_settings(plan)) {
  covariates <- covariates_of(seen, plan)
  days <- cutoffs(plan)
  if (weighted(plan)) {
    found <- iptw_estimates(seen, covariates, look, settings)
    found$statistic <- iptw_statistics(seen, covariates, cbind(seen$exposed), look, 0, "held", settings)[1]
    return(if (is.na(found$estimate)) found[names(found) != "statistic"] else found)
  }
  found <- gee_estimates(seen, covariates, look, days)
  if (found$estimate %in% c(0, Inf)) found <- c(found, separated_risks(seen, covariates, sign(found$estimate - 1)))
  if (plan[["method"]] == "gs-ld") return(utils::modifyList(found, wald_statistic(seen, covariates, look, days)))
  c(found, statistic = gee_statistics(seen, covariates, cbind(seen$exposed), look, days, 0)[1])
}

# One site on its own, with the note that it must carry.
site_estimates <- function(site, seen, plan, look) {
  settings <- iptw_settings(plan)
  found <- estimates_of(seen[seen$site == site, ], plan, look, utils::modifyList(settings, list(site_weights = "size")))
  found$statistic <- NULL
  events <- c(found$events_exposed, found$events_comparator)
  one_arm <- min(found$n_exposed, found$n_comparator) == 0
  no_interval <- weighted(plan) && min(events) == 0
  if (no_interval) found[c("ci_lower", "ci_upper")] <- NULL
  note <- if (one_arm && (weighted(plan) || sum(events) > 0)) {
    "One arm only"
  } else if (sum(events) == 0) {
    "No events"
  } else if (no_interval) {
    "No events in one arm, so no interval"
  } else if (min(events) < 5 && !(!weighted(plan) && found$estimate %in% c(0, Inf))) {
    few_events_note
  }
  weightless <- one_arm || (sum(events) == 0 && settings$site_weights != "size")
  c(found, site = site, note = note, included = !(weighted(plan) && settings$estimator == "by-site" && weightless))
}

# The spread of a unit's weights, exposed first, and its standardised differences before and after weighting.
diagnostics_of <- function(unit, seen, plan, settings) {
  if (is.null(unit$fit)) return(list(restricted = 0, no_overlap = 0))
  people <- seen[unit$rows[unit$fit$kept], ]
  e <- unit$fit$e
  untrimmed <- 1 / ifelse(people$exposed == 1, e, 1 - e)
  w <- pmin(untrimmed, if (is.null(settings$trim)) Inf else settings$trim)
  arms <- list(people$exposed == 1, people$exposed == 0)
  terms <- list()
  for (name in plan[["columns"]][["confounders"]]) {
    for (level in natural_levels(people[[name]])) terms[[paste(name, "=", level)]] <- people[[name]] == level
  }
  terms <- c(terms, people[plan[["columns"]][["continuous"]]])
  list(
    restricted = sum(!unit$fit$kept), no_overlap = sum(e == 0 | e == 1),
    weights = rows_for(arms, function(arm) {
      list(
        n = sum(arm), least = min(w[arm]), mean = mean(w[arm]), most = max(w[arm]),
        effective = sum(w[arm])^2 / sum(w[arm]^2), trimmed = sum(untrimmed[arm] > w[arm])
      )
    }),
    balance = rows_for(names(terms), function(term) {
      v <- terms[[term]]
      spread <- sqrt(mean(vapply(arms, function(arm) mean((v[arm] - mean(v[arm]))^2), 0)))
      gap <- function(w) -diff(vapply(arms, function(arm) stats::weighted.mean(v[arm], w[arm]), 0)) / spread
      list(term = term, before = gap(rep(1, length(v))), after = gap(w))
    })
  )
}

# The units with an estimate of their own, in the order of their names.
named_units <- function(people, plan, look) {
  units <- units_at(people, covariates_of(people, plan), look, iptw_settings(plan))
  units[natural_levels(names(units))]
}

# Each unit's size, events, risks and variance: a matrix for each column of `exposures`.
unit_results <- function(people, plan, look, exposures, weights) {
  units <- named_units(people, plan, look)
  settings <- iptw_settings(plan)
  apply(exposures, 2, function(x) unit_differences(units, x, weights, settings), simplify = FALSE)
}

overall <- function(results, plan, name) vapply(results, function(one) combined(one, iptw_settings(plan))[[name]], 0)

# One site's estimate and variance in each of `results`.
site_results <- function(results, site) {
  values <- as.data.frame(t(vapply(results, function(one) one[site, ], numeric(5))))
  with(values, data.frame(estimate = risk_exposed - risk_comparator, variance, size = n, events, risk_exposed, risk_comparator))
}

# The cumulative sizes at this look and at the later ones that share its alpha.
shared_sizes <- function(size, plan, look) {
  if (!is.null(drawn_spending(plan))) return(size)
  expected_sizes(size, look, cutoffs(plan), setting(plan, "looks", "max_n", size), setting(plan, "looks", "sizes"))
}

# Under format 2, a boundary from random draws spends as Pocock's unless the plan names a shape.
drawn_spending <- function(plan) {
  setting(plan, "boundary", "spending", if (isTRUE(plan[["format"]] == 2) && is.null(plan[["boundary"]][["shape"]])) "pocock")
}

# The test among the statistics `null`, which have a column for each look up to the last of the shared `sizes`.
# `earlier` holds the figures of the earlier looks.
decided_among <- function(null, sizes, figures, plan, earlier) {
  look <- figures$look
  removed <- vapply(earlier, function(one) one$removed, 0)
  shape <- setting(plan, "boundary", "shape", "pocock")
  decided <- decide(
    figures$statistic, null, look, sizes / setting(plan, "looks", "max_n", sizes), figures$final, figures$alpha, !weighted(plan),
    omega = if (is.numeric(shape)) shape else c(pocock = 1 / 2, "obrien-fleming" = 0)[[shape]],
    spending = drawn_spending(plan), rho = setting(plan, "boundary", "rho"), counts = removed
  )
  if (weighted(plan) && !is.null(decided$p_value)) {
    gone <- removed_by_counts(null, removed)
    size <- abs(figures$statistic)
    decided$two_sided <- (1 + gone$count + sum(abs(null[!gone$which, look]) > size - rounding(size))) / (nrow(null) + 1)
  }
  Filter(Negate(is.null), decided[names(decided) != "cut"])
}

# The test against the permutations of the people `drawn`.
permutation_test <- function(figures, seen, plan, look, earlier, drawn, exposures, min_events) {
  sizes <- shared_sizes(nrow(seen), plan, look)
  misfits <- c(misfit_people(seen, drawn, plan, look, sizes), misfit_permutations(drawn, exposures, plan))
  looks <- seq_len(look - 1 + length(sizes))
  permuted <- NULL
  if (weighted(plan)) {
    # Within exact strata every permutation has the observed fit, so holding it is fitting it again.
    weights <- if (setting(plan, "boundary", "null", "conditional") == "marginal") "known" else "held"
    permuted <- lapply(looks, function(k) unit_results(drawn, plan, k, exposures, weights))
    null <- vapply(permuted, overall, numeric(ncol(exposures)), plan, "statistic")
  } else {
    null <- gee_statistics(drawn, covariates_of(drawn, plan), exposures, looks, cutoffs(plan), min_events)
  }
  list(decided = decided_among(null, sizes, figures, plan, earlier), misfits = misfits, permuted = permuted)
}

# The people at each earlier test as a share of the present maximum, which an amendment may have changed.
tested_shares <- function(earlier, plan) {
  tests <- Filter(function(one) !is.null(one$boundary), earlier)
  vapply(tests, function(one) (one$n_exposed + one$n_comparator) / plan[["looks"]][["max_n"]], 0)
}

normal_test <- function(figures, plan, earlier) {
  tests <- Filter(function(one) !is.null(one$boundary), earlier)
  decided <- lan_demets_look(
    tested_shares(earlier, plan), vapply(tests, function(one) one$boundary, 0),
    figures$information, figures$statistic, figures$final, figures$alpha,
    setting(plan, "boundary", "spending", "pocock"), setting(plan, "boundary", "rho"),
    unlist(lapply(c(tests, list(figures)), `[[`, "score_variance")), figures$alpha_spent
  )
  decided$signal <- figures$statistic >= decided$boundary
  if (!decided$signal && !figures$final) decided$p_value <- NULL
  list(decided = decided)
}

# The tables that a site sends under GS IPTW by site, in place of its people.
iptw_tables <- function(site, observed, permuted, resampled, diagnostics) {
  by_look <- lapply(permuted, site_results, site)
  side_by_side <- function(name) as.vector(t(vapply(by_look, function(one) one[[name]], by_look[[1]]$size)))
  Filter(Negate(is.null), list(
    estimate = cbind(site_results(observed, site), diagnostics[c("restricted", "no_overlap")]),
    looks = rows_for(seq_along(by_look), function(k) c(list(look = k), by_look[[k]][1, c("size", "events")])),
    permuted = data.frame(look = seq_along(by_look), estimate = side_by_side("estimate"), variance = side_by_side("variance")),
    weights = diagnostics$weights, balance = diagnostics$balance,
    resamples = if (!is.null(resampled)) site_results(resampled, site)[c("estimate", "variance", "size")]
  ))
}

# `figures`, which hold the counts, with their look's place in the schedule and what it takes over from the `earlier` ones.
placed <- function(figures, plan, earlier) {
  look <- length(earlier) + 1
  days <- plan[["looks"]][["days"]]
  size <- figures$n_exposed + figures$n_comparator
  information <- size / setting(plan, "looks", "max_n", size)
  figures <- c(figures, list(
    look = look, day = days[look], information = information, final = look == length(days) || information >= 1,
    alpha = if (is.null(plan[["alpha"]])) 0.05 else plan[["alpha"]], signal = FALSE, removed = 0, alpha_spent = 0
  ))
  if (look > 1) figures[c("removed", "alpha_spent")] <- earlier[[look - 1]][c("removed", "alpha_spent")]
  figures
}

events_needed <- function(plan) setting(plan, "boundary", "min_events", if (plan[["method"]] %in% c("gs-iptw", "cssp")) 1 else 5)

# The look after those of `earlier`, which are R's own "figures". `draws` holds seqval's random draws: the `people` who
# are permuted with their `exposures`, and the bootstrap's `resamples`.
cohort_look <- function(paths, plan, earlier, draws) {
  look <- length(earlier) + 1
  seen <- held_at(raw_people(paths, plan), plan, look)
  figures <- placed(estimates_of(seen, plan, look), plan, earlier)
  min_events <- events_needed(plan)
  permutes <- plan[["method"]] != "gs-ld"
  test <- if (sum(seen$event) < min_events) {
    list(decided = list(statistic = if (permutes) 0))
  } else if (permutes) {
    permutation_test(figures, seen, plan, look, earlier, draws$people, draws$exposures, min_events)
  } else {
    normal_test(figures, plan, earlier)
  }
  found <- list(figures = utils::modifyList(figures, test$decided), misfits = I(as.character(test$misfits)))
  if (!is.null(plan[["columns"]][["site"]])) found$sites <- lapply(natural_levels(seen$site), site_estimates, seen, plan, look)
  if (!weighted(plan)) return(found)

  settings <- iptw_settings(plan)
  found$diagnostics <- lapply(named_units(seen, plan, look), diagnostics_of, seen, plan, settings)
  own <- function(people) unit_results(people, plan, look, cbind(people$exposed), "held")[[1]]
  resampled <- NULL
  if (!is.null(settings$bootstrap)) {
    rows <- resampled_rows(seen, draws$resamples, plan)
    found$misfits <- I(c(found$misfits, misfit_resamples(seen, rows, plan)))
    if (length(found$misfits)) return(found)
    resampled <- lapply(rows, function(r) own(seen[r, ]))
    found$wald <- c(figures$ci_lower, figures$ci_upper)
    found$figures[c("ci_lower", "ci_upper")] <- stats::quantile(overall(resampled, plan, "estimate"), c(0.025, 0.975))
  }
  if (settings$estimator == "by-site" && !is.null(test$permuted)) {
    observed <- list(own(seen))
    found$packets <- sapply(rownames(observed[[1]]), simplify = FALSE, function(site) {
      iptw_tables(site, observed, test$permuted, resampled, found$diagnostics[[site]])
    })
  }
  found
}
