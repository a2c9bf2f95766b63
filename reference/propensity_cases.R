# Each case's chance of being exposed, from "Time on the drug" and "A model at each site" in docs/propensity.md.
# Own, throughout. Needs propensity_model.R and propensity_products.R.
#
# `seen` holds a look's people, with follow-up cut at its day, and `look`, which is the look that holds a person's event.

# Step 1: the distinct times of the events, each with its band and its step of the Nelson-Aalen cumulative hazard.
event_times <- function(seen) {
  times <- sort(unique(seen$follow_up[seen$event == 1]))
  events <- tabulate(match(seen$follow_up[seen$event == 1], times), length(times))
  bands <- min(ceiling(sqrt(sum(events) / 10)), 5)
  data.frame(
    time = times, band = (bands * (2 * cumsum(events) - events)) %/% (2 * sum(events)),
    hazard = events / vapply(times, function(time) sum(seen$follow_up >= time), 0)
  )
}

# Step 3: the chances of the cases among `people`, whom the model gives `p`.
with_risk_sets <- function(people, p) {
  x <- people$exposed
  parts <- cbind(x * (1 - p), (1 - x) * p)
  vapply(which(people$event == 1), function(case) {
    if (p[case] %in% 0:1) return(p[case])
    odds <- c(p[case], 1 - p[case]) * colSums(parts[people$follow_up >= people$follow_up[case], , drop = FALSE])
    odds[1] / sum(odds)
  }, 0)
}

# Step 2: one band's model, and its cases.
band_cases <- function(times, seen, named) {
  people <- seen[seen$follow_up >= times$time[1], ]
  people$event <- people$event * (people$follow_up %in% times$time)
  share <- cumsum(times$hazard)[findInterval(people$follow_up, times$time)] / sum(times$hazard)
  model <- propensity_model(people, named, share)
  cases <- cbind(people[people$event == 1, ], p = with_risk_sets(people, model$p))
  list(models = list(c(model, list(people = people))), cases = cases)
}

# The `cases` and `models` of several parts as one.
gathered <- function(parts, seen) {
  cases <- lapply(parts, `[[`, "cases")
  list(
    cases = do.call(rbind, c(list(cbind(seen[0, ], p = numeric())), unname(cases))),
    models = unlist(lapply(parts, `[[`, "models"), recursive = FALSE, use.names = FALSE)
  )
}

# The cases with their chances `p`, and the models behind them, each with its `people`.
pooled_cases <- function(seen, named) {
  if (!is.null(seen$follow_up)) {
    times <- event_times(seen)
    return(gathered(lapply(split(times, times$band), band_cases, seen, named), seen))
  }
  model <- propensity_model(seen, named)
  list(models = list(c(model, list(people = seen))), cases = cbind(seen, p = model$p)[seen$event == 1, ])
}

# The same with a model at each site. A case gets the mean propensity of its stratum.
site_cases <- function(seen, named) {
  found <- gathered(lapply(split(seen, seen$site), pooled_cases, named), seen)
  found$cases$log_odds <- round(4 * stats::qlogis(found$cases$p)) / 4
  found$cases$p <- stats::ave(found$cases$p, paste(found$cases$site, found$cases$look, found$cases$log_odds))
  found
}
