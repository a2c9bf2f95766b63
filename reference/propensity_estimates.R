# The ratios and their adjusted risks, from "The estimates" in docs/propensity.md. Own, throughout.
# Needs fitting.R, gs_gee.R, gs_ld.R, cssp.R and propensity_tests.R.

# Cases as the strata of cssp.R: one event each, and its chance in place of the exposed share of the time.
as_strata <- function(cases) {
  data.frame(evt_doi = cases$exposed, evt_cmp = 1 - cases$exposed, exp_doi = cases$p, exp_cmp = 1 - cases$p)
}

case_ratio <- function(cases) cssp_estimate(as_strata(cases))

# The regression of exposure on the outcome is that of gs_gee.R or gs_ld.R, with the two exchanged.
odds_ratio <- function(terms, robust) {
  if (is.null(terms) || length(unique(terms$x)) < 2 || length(unique(terms$y)) < 2) return(list(estimate = NA_real_))
  exchanged <- data.frame(block = 1, exposed = terms$y, event = terms$x)
  covariates <- data.frame(terms$eta, terms$y - terms$c)
  found <- gee_estimates(exchanged, covariates, 1, 1)
  limits <- c("ci_lower", "ci_upper")
  if (is.na(found$estimate)) return(found["estimate"])
  if (found$estimate %in% c(0, Inf)) return(found[c("estimate", limits)])
  if (!robust) found <- wald_statistic(exchanged, covariates, 1, 1)
  c(found["estimate"], lapply(found[limits], function(limit) found$estimate * (limit / found$estimate)^sqrt(terms$k[1])))
}

# The risks, or rates, among `size` people or person-days had everyone been in each arm.
risks_from_cases <- function(cases, size) {
  ratio <- case_ratio(cases)$estimate
  if (is.na(ratio)) return(NULL)
  p <- compared(cases)$p
  events <- c(risk_exposed = sum(1 / ((1 - p) / ratio + p)), risk_comparator = sum(1 / (1 - p + p * ratio)))
  as.list(pmin((events + nrow(cases) - length(p)) / size, 1))
}
