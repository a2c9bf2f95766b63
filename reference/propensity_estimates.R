# The ratios and their adjusted risks, from "The estimates" in docs/propensity.md. Own, throughout.
# Needs fitting.R, gs_gee.R, gs_ld.R, cssp.R, cohort_looks.R and propensity_tests.R.

# Cases as the strata of cssp.R: one event each, and its chance in place of the exposed share of the time.
as_strata <- function(cases) {
  data.frame(evt_doi = cases$exposed, evt_cmp = 1 - cases$exposed, exp_doi = cases$p, exp_cmp = 1 - cases$p)
}

case_ratio <- function(cases) cssp_estimate(as_strata(cases))

# The regression of exposure on the outcome is that of gs_gee.R or gs_ld.R, with the two exchanged.
odds_ratio <- function(terms, robust) {
  if (length(unique(terms$x)) < 2 || length(unique(terms$y)) < 2) return(list(estimate = NA_real_))
  exchanged <- data.frame(block = 1, exposed = terms$y, event = terms$x)
  covariates <- data.frame(terms$eta, terms$y - terms$c)
  found <- gee_estimates(exchanged, covariates, 1, 1)
  limits <- c("ci_lower", "ci_upper")
  if (is.na(found$estimate)) return(found["estimate"])
  if (found$estimate %in% c(0, Inf)) return(found[c("estimate", limits)])
  if (!robust) found <- wald_statistic(exchanged, covariates, 1, 1)
  c(found["estimate"], lapply(found[limits], function(limit) found$estimate * (limit / found$estimate)^sqrt(terms$k[1])))
}

# The risks or rates of the people with these `counts`, had everyone been in each arm. `ratio` is that of the cases.
risks_from_cases <- function(cases, ratio, counts) {
  p <- compared(cases)$p
  events <- c(risk_exposed = sum(1 / ((1 - p) / ratio + p)), risk_comparator = sum(1 / (1 - p + p * ratio)))
  events <- events + nrow(cases) - length(p)
  as.list(with(counts, {
    if (is.null(counts$time_exposed)) pmin(events / (n_exposed + n_comparator), 1) else events / (time_exposed + time_comparator)
  }))
}

# All that a report says of the ratio of the people with these `counts`. `terms` are theirs if it is an odds ratio.
ratio_figures <- function(counts, cases, terms, method) {
  found <- of_cases <- case_ratio(cases)
  if (method == "cssp") {
    return(c(counts, found, note = if (is.na(found$estimate)) "No stratum has both an event and exposure time in both arms."))
  }
  if (!is.null(terms) && !is.na(found$estimate)) found <- odds_ratio(terms, robust = method == "gs-gee")
  events <- c(counts$events_exposed, counts$events_comparator)
  if (is.na(found$estimate)) {
    one_arm <- min(counts$n_exposed, counts$n_comparator) == 0
    why <- if (sum(events) == 0) "No events" else if (one_arm) "One arm only" else "No events where the arms can be compared"
    return(c(counts, note = why))
  }
  wald <- !is.null(terms) && !found$estimate %in% c(0, Inf)
  note <- if (wald && is.na(found$ci_lower)) {
    "The ratio has no interval, because its robust variance is 0"
  } else if (wald && min(events) < 5) {
    few_events_note
  }
  c(counts, found, risks_from_cases(cases, of_cases$estimate, counts), note = note)
}

# The odds ratio from one regression of exposure on the outcome and on every column of the model, with no penalty.
# `limits` are the model-based 95% ones.
full_odds_ratio <- function(people, named) {
  model <- propensity_model(people, named)
  z <- cbind(people$event[model$kept], independent_columns(model$fit$z))
  fit <- summary.glm(stats::glm(model$fit$x ~ 0 + z, family = stats::binomial()))$coefficients[1, ]
  list(estimate = exp(fit[[1]]), limits = exp(fit[[1]] + c(-1, 1) * stats::qnorm(0.975) * fit[[2]]))
}
