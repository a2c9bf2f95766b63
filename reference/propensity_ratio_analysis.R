# The analysis of a look whose estimate is a ratio, as propensity_analysis.R describes it. Own, throughout.

# An analysis from the `cases` with their chances, and from the `terms` of everyone if the sums run over everyone.
ratio_analysis <- function(counts, site_counts, cases, terms, plan, look) {
  figures_of <- function(counts, here = function(rows) rows) {
    ratio_figures(counts, here(cases), if (!is.null(terms)) here(terms), plan[["method"]])
  }
  figures <- figures_of(counts)
  figures$note <- NULL
  summed <- if (is.null(terms)) case_terms(cases) else terms
  sums <- score_sums(summed)
  figures$events_compared <- nrow(compared(cases))
  figures <- c(figures, switch(plan[["method"]],
    "gs-gee" = list(statistic = max(over_root(sums$T, sums$R), 0)^2),
    "gs-ld" = list(
      statistic = if (sums$V > 1e-12) sums$T / sqrt((2 * sums$V + sums$R) / 3) else NA_real_, score_variance = sums$V
    ),
    "cssp" = list(statistic = sum(cases$exposed), expected = sum(cases$p))
  ))
  list(
    figures = figures,
    sites = if (!is.null(plan[["columns"]][["site"]])) {
      lapply(natural_levels(names(site_counts)), function(site) {
        c(figures_of(site_counts[[site]], function(rows) rows[rows$site == site, ]), site = site)
      })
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
