# All that a look finds under the propensity adjustment before it draws or tests. Own, throughout.
# Needs cohort_looks.R with what that needs, cssp.R, and the other files whose names begin with "propensity".
#
# An analysis holds plain values: the `figures`, the `sites`, the names of what `joined` the models and of what is
# `unbalanced`, the `rules` that the data called on, and for each unit with draws of its own what a draw consists of.

fits_by_site <- function(plan) setting(plan, "model", "propensity", "pooled") == "by-site"

named_in <- function(plan) {
  list(
    confounders = as.character(plan[["columns"]][["confounders"]]), continuous = as.character(plan[["columns"]][["continuous"]]),
    interactions = plan[["model"]][["interactions"]]
  )
}

# The people of a look. `look` is the one from which each counts: with follow-up, the look that holds its last day.
counted_at <- function(people, plan, look) {
  if (is.null(people[["block"]])) people$block <- first_look(people$entry, plan)
  seen <- held_at(people, plan, look)
  seen$week <- week_of(seen$entry)
  seen$look <- seen$block
  if (!is.null(seen$follow_up)) {
    seen$look <- pmax(seen$block, 1 + findInterval(seen$entry + seen$follow_up - 1, cutoffs(plan), left.open = TRUE))
  }
  seen
}

# What the `models` found.
findings_of <- function(models) {
  joined <- lapply(models, function(model) with(model, if (any(kept)) c(joined$steps, joined$products, if (joined$all_pairs) "all_pairs")))
  list(joined = I(as.character(unlist(joined))), unbalanced = I(as.character(propensity_biases(models))))
}

# The rules of docs/propensity.md that made a difference to one model.
rules_used <- function(model, named) {
  people <- model$people
  one_armed <- function(level) !with_counterpart(list(level), people$exposed)
  period <- one_armed(model$period)
  level <- Reduce(`|`, lapply(people[named$confounders], one_armed), FALSE)
  starts <- tapply(people$week, model$period, min)
  sites <- tapply(people$site, model$period, `[`, 1)
  names(which(c(
    "a period with one arm" = any(period), "a level with one arm" = any(level),
    "people set aside in turn" = any(!model$kept & !period & !level),
    "periods of under four weeks" = any(unlist(tapply(starts, sites, function(weeks) diff(sort(weeks)))) < 4),
    "splines with inner knots" = segments_of(people[model$kept, ], named) > 1,
    "a product" = length(model$joined$products) > 0, "a step" = length(model$joined$steps) > 0,
    "a second round" = isTRUE(model$joined$rounds > 1), "a third round" = isTRUE(model$joined$rounds > 2),
    "the term of all pairs" = isTRUE(model$joined$all_pairs), "restriction" = isTRUE(model$restricted > 0)
  )))
}

# An analysis from the `cases` with their chances, and from the `terms` of everyone if the sums run over everyone.
ratio_analysis <- function(counts, site_counts, cases, terms, plan, look) {
  figures_of <- function(counts, here = function(rows) rows) ratio_figures(counts, here(cases), if (!is.null(terms)) here(terms), plan[["method"]])
  figures <- figures_of(counts)
  figures$note <- NULL
  summed <- if (is.null(terms)) case_terms(cases) else terms
  sums <- score_sums(summed)
  figures$events_compared <- nrow(compared(cases))
  figures <- c(figures, switch(plan[["method"]],
    "gs-gee" = list(statistic = max(over_root(sums$T, sums$R), 0)^2),
    "gs-ld" = list(statistic = if (sums$V > 1e-12) sums$T / sqrt((2 * sums$V + sums$R) / 3) else NA_real_, score_variance = sums$V),
    "cssp" = list(statistic = sum(cases$exposed), expected = sum(cases$p))
  ))
  list(
    figures = figures,
    sites = if (!is.null(plan[["columns"]][["site"]])) {
      lapply(natural_levels(names(site_counts)), function(site) c(figures_of(site_counts[[site]], function(rows) rows[rows$site == site, ]), site = site))
    },
    units = if (plan[["method"]] == "gs-gee") list(draw_parts(summed, look)),
    cases = cases[order(cases$day, round(cases$p, 6)), c("look", "site", "exposed", "p")]
  )
}

# The table of cases that a site sends.
case_strata <- function(cases) {
  cases <- cases[order(cases$look, cases$log_odds), ]
  first <- !duplicated(cases[c("look", "log_odds")])
  sums <- rowsum(cbind(rep(1, nrow(cases)), cases$exposed), cumsum(first))
  data.frame(look = cases$look[first], events = sums[, 1], exposed_events = sums[, 2], propensity = cases$p[first])
}

# From such tables, stacked under their `site`. `site_counts` has the counts of each site.
sent_analysis <- function(strata, site_counts, plan, look) {
  row <- rep(seq_len(nrow(strata)), strata$events)
  cases <- with(strata[row, ], data.frame(
    look, site, exposed = as.numeric(sequence(strata$events) <= exposed_events), p = propensity, day = 0 * look
  ))
  counts <- Reduce(function(one, other) Map(`+`, one, other), site_counts)
  ratio_analysis(counts, site_counts, cases, NULL, plan, look)
}

people_ratio <- function(seen, plan, look) {
  found <- (if (fits_by_site(plan)) site_cases else pooled_cases)(seen, named_in(plan))
  cases <- found$cases
  cases$day <- if (fits_by_site(plan)) 0 * cases$p else if (is.null(seen$follow_up)) cases$week else cases$entry + cases$follow_up
  model <- if (is.null(seen$follow_up) && !fits_by_site(plan)) found$models[[1]]
  terms <- if (any(model$kept)) fitted_terms(model, model$people$event[model$kept])
  analysis <- ratio_analysis(arm_counts(seen), lapply(split(seen, seen$site), arm_counts), cases, terms, plan, look)
  if (fits_by_site(plan)) {
    analysis$packets <- sapply(unique(seen$site), simplify = FALSE, function(site) {
      own <- Filter(function(model) model$people$site[1] == site, found$models)
      c(findings_of(own), list(tables = list(cases = case_strata(cases[cases$site == site, ]))))
    })
  }
  analysis$rules <- if (!fits_by_site(plan) && length(found$models) > 2) "three bands or more"
  c(analysis, list(models = found$models))
}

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
  found <- c(found[1], no_overlap = count(function(model) sum(!model$kept)), diagnostics_of(everyone, people, plan, settings)[c("weights", "balance")])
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
      list(site = site, sizes = so_far(rep(1, nrow(terms))), events = so_far(terms$y), estimate = as.list(unit_estimate(unit, settings)))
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

# The analysis of `look`. `people` may hold those who are not yet due.
propensity_analysis <- function(people, plan, look, resamples = NULL) {
  seen <- counted_at(people, plan, look)
  analysis <- (if (weighted(plan)) people_difference else people_ratio)(seen, plan, look)
  heavy <- any(vapply(analysis$units, function(unit) any(unit$singly$y == 0), NA))
  rules <- c(analysis$rules, lapply(analysis$models, rules_used, named_in(plan)), if (heavy) "heavy people without an event")
  analysis <- c(analysis[!names(analysis) %in% c("models", "rules")], findings_of(analysis$models))
  analysis$rules <- I(as.character(unique(unlist(rules))))
  if (is.null(resamples)) analysis else with_bootstrap(analysis, seen, plan, resamples)
}

analysis_of_files <- function(paths, plan, look) propensity_analysis(raw_people(paths, plan), plan, look)

# The multiplications in one Newton step of each of the look's models, roughly: people times the square of the columns.
model_work <- function(people, plan, look) {
  seen <- counted_at(people, plan, look)
  settings <- iptw_settings(plan)
  apart <- if (weighted(plan)) settings$estimator == "by-site" || settings$site_interactions else fits_by_site(plan)
  bands <- if (is.null(seen$follow_up)) 1 else max(length(unique(event_times(seen)$band)), 1)
  named <- named_in(plan)
  bands * sum(vapply(if (apart) split(seen, seen$site) else list(seen), function(own) {
    levels <- sum(lengths(lapply(own[named$confounders], unique)))
    nrow(own) * (length(unique(periods_of(own))) + levels + (segments_of(own, named) + 1) * (length(named$continuous) + 1))^2
  }, 0))
}
