# The analysis of a look whose estimate is a risk difference, as propensity_analysis.R describes it. Own, throughout.

# One site's risk difference, from the `unit` of its people alone.
site_difference <- function(site, counts, unit, settings) {
  row <- rbind(unit_estimate(unit, settings))
  found <- risk_difference(row, utils::modifyList(settings, list(site_weights = "size")))
  events <- c(counts$events_exposed, counts$events_comparator)
  varies <- !is.null(found) && !is.na(found$ci_lower)
  wald <- varies && !has_hybrid_limits(settings)
  if (wald && min(events) == 0) found[c("ci_lower", "ci_upper")] <- NULL
  note <- if (min(counts$n_exposed, counts$n_comparator) == 0) {
    "One arm only"
  } else if (is.null(found)) {
    if (unit$models[[1]]$restricted > 0) "One arm only after restriction" else "The confounders determine exposure"
  } else if (!varies) {
    if (row[, "events"] > 0) "No variance" else "No events"
  } else if (wald && min(events) < 5) {
    if (min(events) == 0) "No events in one arm, so no interval" else few_events_note
  }
  weighed <- !is.null(found) && (varies || settings$site_weights == "size")
  c(counts, found, site = site, note = note, included = weighed || settings$estimator != "by-site")
}

# The weights and the balance of those in a unit's analysis.
unit_diagnostics <- function(unit, plan, settings) {
  count <- function(of) sum(vapply(unit$models, of, 0))
  found <- list(restricted = count(function(model) model$restricted), no_overlap = 0)
  if (is.null(unit$terms) || settings$estimator == "glm") return(found)
  people <- do.call(rbind, lapply(unit$models, function(model) model$people[model$kept, ]))
  everyone <- list(rows = seq_len(nrow(people)), fit = list(kept = TRUE, e = unit$terms$p))
  found$no_overlap <- count(function(model) sum(!model$kept))
  found <- c(found, diagnostics_of(everyone, people, plan, settings)[c("weights", "balance")])
  found$weights$variance <- unname(unit_estimate(unit, settings)[c("exposed", "comparator")])
  found$balance <- found$balance[is.finite(found$balance$before), ]
  found
}

people_difference <- function(seen, plan, look) {
  settings <- iptw_settings(plan)
  units <- weighted_units(seen, named_in(plan), settings)
  by_unit <- unit_estimates(units, settings)
  figures <- c(arm_counts(seen), risk_difference(by_unit, settings), events_compared = sum(by_unit[, "events"]))
  wald <- if (!is.null(by_unit)) combined(by_unit, settings)
  parts <- Map(function(unit, site) {
    terms <- if (is.null(unit$terms)) case_terms(cbind(seen[0, ], p = numeric())) else unit$terms
    so_far <- function(values) I(vapply(seq_len(look), function(k) sum(values[terms$look <= k]), 0))
    c(
      draw_parts(terms, look), score_sums(terms), findings_of(unit$models),
      list(site = site, sizes = so_far(rep(1, nrow(terms))), events = so_far(terms$y)),
      list(estimate = as.list(unit_estimate(unit, settings)))
    )
  }, unname(units), names(units))
  of_parts <- function(name) rbind(vapply(parts, function(part) utils::tail(part[[name]], 1), 0))
  figures$statistic <- if (plan[["method"]] == "gs-iptw") {
    combined_score(of_parts("T"), of_parts("R"), drop(of_parts("sizes")), settings)
  } else if (isTRUE(wald$ci_lower < wald$ci_upper)) {
    wald$statistic
  } else {
    NA_real_
  }
  p <- unlist(lapply(units, function(unit) ifelse(unit$terms$x == 1, unit$terms$p, 1 - unit$terms$p)))
  list(
    figures = figures, wald = if (setting(plan, "iptw", "bootstrap", 0) > 0) c(wald$ci_lower, wald$ci_upper),
    units = if (plan[["method"]] == "gs-iptw") parts,
    sites = if (!is.null(plan[["columns"]][["site"]])) {
      lapply(natural_levels(seen$site), function(site) {
        own <- seen[seen$site == site, ]
        unit <- if (settings$estimator == "by-site") units[[site]] else weighted_unit(own, named_in(plan), settings)
        site_difference(site, arm_counts(own), unit, settings)
      })
    },
    diagnostics = lapply(units, unit_diagnostics, plan, settings),
    rules = if (any(trimmed_weight(p, settings) < 1 / p)) "trimming",
    models = unlist(lapply(unname(units), `[[`, "models"), recursive = FALSE)
  )
}

# The analysis with the bootstrap's limits in place of its own. `resamples` are as in cohort_draws.R.
with_bootstrap <- function(analysis, seen, plan, resamples) {
  settings <- iptw_settings(plan)
  resamples$week <- week_of(resamples$entry)
  rows <- resampled_rows(seen, resamples, plan)
  analysis$misfits <- I(as.character(misfit_resamples(seen, rows, plan)))
  if (length(analysis$misfits)) return(analysis)
  estimates <- lapply(rows, function(own) {
    by_unit <- unit_estimates(weighted_units(seen[own, ], named_in(plan), settings), settings)
    if (!is.null(by_unit)) combined(by_unit, settings)$estimate
  })
  analysis$figures[c("ci_lower", "ci_upper")] <- stats::quantile(unlist(estimates), c(0.025, 0.975))
  analysis
}
