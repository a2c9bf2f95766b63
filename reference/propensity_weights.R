# The weighted risk difference and its score, from "The tests" and "The estimates" in docs/propensity.md. Own, throughout.
# Needs gs_iptw.R and propensity_tests.R. `settings` is the plan's [iptw] table with its defaults.

# The model of these people, fitted again once those outside `settings$restrict` are left out.
restricted_model <- function(people, named, settings) {
  model <- propensity_model(people, named)
  inside <- rep(TRUE, nrow(people))
  if (!is.null(settings$restrict)) {
    inside <- model$p >= settings$restrict[1] & model$p <= settings$restrict[2]
    if (!all(inside)) model <- propensity_model(people[inside, ], named)
  }
  c(model, list(people = people[inside, ], restricted = sum(!inside)))
}

trimmed_weight <- function(chance, settings) pmin(1 / chance, if (is.null(settings$trim)) Inf else settings$trim)

# The people who get an estimate of their own: their `models`, and the `terms` of those in the analysis.
weighted_unit <- function(people, named, settings) {
  parts <- if (settings$site_interactions) split(people, people$site) else list(people)
  models <- unname(lapply(parts, restricted_model, named, settings))
  fitted <- Filter(function(model) any(model$kept), models)
  outcomes <- lapply(fitted, function(model) model$people$event[model$kept])
  terms <- Map(function(model, y) {
    p <- model$fit$p
    weight <- if (settings$estimator == "glm") 1 else trimmed_weight(p, settings) + trimmed_weight(1 - p, settings)
    fitted_terms(model, (y - mean(unlist(outcomes))) * weight)
  }, fitted, outcomes)
  terms <- do.call(rbind, terms)
  if (length(fitted) > 1 && any(terms$c != 0)) terms$k <- with(terms, stats::weighted.mean(k, c^2 * p * (1 - p)))
  list(models = models, terms = terms)
}

weighted_units <- function(seen, named, settings) {
  parts <- if (settings$estimator == "by-site") split(seen, seen$site)[natural_levels(seen$site)] else list(all = seen)
  lapply(Filter(nrow, parts), weighted_unit, named, settings)
}

unit_estimates <- function(units, settings) do.call(rbind, lapply(units, unit_estimate, settings))

# A unit's row for combined() of gs_iptw.R, with what Newcombe's limits need.
unit_estimate <- function(unit, settings) {
  terms <- unit$terms
  if (is.null(terms)) return(NULL)
  x <- terms$x
  y <- terms$y
  p <- terms$p
  found <- switch(settings$estimator,
    "glm" = adjusted_difference(x, y, cbind(rep(1, length(x))), p),
    "wls" = least_squares_difference(x, y, p, settings$trim),
    weighted_difference(x, y, p, NULL, settings$trim)
  )
  if (found[["variance"]] < 1e-11 / length(x)^2) found[["variance"]] <- 0
  arm_variance <- function(q) sum((y - mean(y))^2 * q * trimmed_weight(q, settings)^2) / sum(q * trimmed_weight(q, settings))^2
  c(n = length(x), events = sum(y), found, mean = mean(y), exposed = arm_variance(p), comparator = arm_variance(1 - p))
}

# Each unit's share of what is combined. `variance` has a column for each unit.
unit_shares <- function(sizes, variance, settings) {
  by_size <- matrix(sizes, nrow(variance), length(sizes), byrow = TRUE)
  weight <- if (settings$site_weights == "size") by_size else ifelse(variance > 0, 1 / variance, 0)
  weight / pmax(rowSums(weight), 1e-300)
}

has_hybrid_limits <- function(settings) settings$estimator %in% c("by-site", "pooled")

wilson_limits <- function(risk, people) {
  z <- stats::qnorm(0.975)
  (risk + z^2 / (2 * people) + c(-1, 1) * z * sqrt(risk * (1 - risk) / people + z^2 / (4 * people^2))) / (1 + z^2 / people)
}

# The risks, and their difference with its limits (Newcombe 1998, method 10). `by_unit` has the rows of unit_estimate().
risk_difference <- function(by_unit, settings) {
  if (is.null(by_unit)) return(NULL)
  if (settings$site_weights != "size" && all(by_unit[, "variance"] == 0) && any(by_unit[, "events"] > 0)) return(NULL)
  found <- combined(by_unit, settings)[c("estimate", "ci_lower", "ci_upper", "risk_exposed", "risk_comparator")]
  share <- drop(unit_shares(by_unit[, "n"], rbind(by_unit[, "variance"]), settings))
  overall <- sum(share * by_unit[, "mean"])
  if (!has_hybrid_limits(settings) || is.na(found$ci_lower)) return(found)
  gaps <- function(risk, arm) wilson_limits(risk, overall * (1 - overall) / sum(share^2 * by_unit[, arm])) - risk
  margins <- sqrt(gaps(found$risk_exposed, "exposed")^2 + rev(gaps(found$risk_comparator, "comparator"))^2)
  found[c("ci_lower", "ci_upper")] <- found$estimate + c(-1, 1) * margins
  found
}

# The units' scores as one statistic. `scores` and `variances` have a column for each unit, and a row for each draw.
combined_score <- function(scores, variances, sizes, settings) {
  variances <- sweep(variances, 2, pmax(sizes, 1)^2, "/")
  share <- unit_shares(sizes, variances, settings)
  variance <- rowSums(share^2 * variances)
  ifelse(variance > 0, rowSums(share * sweep(scores, 2, pmax(sizes, 1), "/")) / sqrt(variance), 0)
}
