# Whole Poisson, binomial and conditional Poisson studies: which rows each look holds, and every figure of its report.
# Needs counts.R, poisson.R, binomial.R, conditional_poisson.R and maxsprt.R.
#
# An extract has `rows` (period, stratum and the method's measures) and, where there are any, `historical` rows.

sum_by <- function(rows, keys) {
  sums <- aggregate(rows[setdiff(names(rows), keys)], rows[keys], sum)
  sums[do.call(order, c(unname(sums[keys]), method = "radix")), ]
}

# The sizes at which a plan without a calendar looks.
look_sizes <- function(plan) {
  if (length(plan$days) || !length(c(plan$sizes, plan$every))) return(NULL)
  sizes <- if (length(plan$every)) seq(if (plan$start > 0) plan$start else plan$every, plan$max_n, plan$every) else plan$sizes
  c(sizes[sizes < plan$max_n], plan$max_n)
}

# The last period that a look holds, or NA if the data do not reach it. `before` is the look before.
last_period <- function(period, size, plan, look, before) {
  if (length(plan$days)) return(if (plan$numbered) look else plan$days[look] - plan$lag - plan$window)
  later <- period > c(before$period, 0)[1]
  sizes <- look_sizes(plan)
  if (length(sizes)) later <- later & cumsum(size) >= sizes[sizes > c(before$size, 0)[1]][1]
  period[later][1]
}

# The counts whose revision is reported, by name.
count_tally <- function(extract, through, plan) {
  rows <- extract$rows[extract$rows$period <= through, ]
  rows$period <- if (length(plan$days) && !plan$numbered) {
    paste("New at look", 1 + findInterval(rows$period + plan$window + plan$lag, plan$days, left.open = TRUE))
  } else {
    paste(if (length(plan$days)) "New at look" else if (plan$numbered) "Period" else "Day", rows$period)
  }
  named <- function(rows, when) {
    where <- paste0(when, ifelse(nzchar(rows$stratum), ", ", ""), rows$stratum)
    if (length(rows$ratio)) where <- paste0(where, ", ratio ", rows$ratio)
    words <- c(cases = "cases", controls = "controls", events = "events", people = "people", person_time = "person-time",
               expected = "expected events", exposure = "exposure")
    words <- words[names(words) %in% names(rows)]
    sums <- rowsum(rows[names(words)], where, reorder = FALSE)
    setNames(c(t(sums)), paste(rep(rownames(sums), each = length(words)), words, sep = ", "))
  }
  c(named(rows, rows$period), if (length(extract$historical)) named(extract$historical, "Historical data"))
}

changed_counts <- function(was, now) {
  name <- union(names(was), names(now))
  both <- data.frame(name = as.character(name), was = unname(was[name]), now = unname(now[name]))
  both[is.na(both)] <- 0
  both[abs(both$was - both$now) > 1e-9, ]
}

# The extract summed by period and stratum, with the events that the historical rates expect.
summed_extract <- function(extract, plan) {
  rows <- sum_by(extract$rows, intersect(c("period", "stratum", "ratio"), names(extract$rows)))
  past <- if (length(extract$historical)) sum_by(extract$historical, "stratum")
  if (plan$method == "poisson" && length(past)) {
    rate <- with(past, events / exposure)[match(rows$stratum, past$stratum)]
    rows$expected <- rate * if (length(rows$person_time)) rows$person_time else rows$people
  }
  list(rows = rows, historical = past, notes = extract$notes)
}

# The conditional Poisson test when the historical period ends a uniform share u of the way from its last event to the
# next. That gap adds a geometric count to the negative binomial one. Given the count at a time, earlier ones are binomial.
between_events_look <- function(rows, past, plan, earlier) {
  counts <- 0:200
  time <- sum(rows$person_time)
  times <- c(0, extents_of(earlier, time)) / past$exposure
  by_time <- lapply(times, function(t) {
    gap <- vapply(counts, function(j) integrate(function(u) dgeom(j, 1 / (1 + u * t)), 0, 1, rel.tol = 1e-10)$value, 0)
    add_counts(dnbinom(counts, past$events, 1 / (1 + t)), gap)[counts + 1]
  })
  advance <- function(mass, k) {
    held <- which(mass > 0)
    by_time[[k + 1]] * drop((mass[held] / by_time[[k]][held]) %*% outer(held - 1, counts, dbinom, times[k] / times[k + 1]))
  }
  llr <- function(count) conditional_llr(count, past$events, time / past$exposure)
  test <- poisson.test(c(sum(rows$events), past$events), c(time, past$exposure))
  model <- list(observed = sum(rows$events), extent = time, llr = llr, advance = advance)
  c(count_look(model, plan, earlier, time), list(ratio = unname(c(test$estimate, test$conf.int))))
}

# The test, and the `count` that it tests, the count `expected` under the null, and the `extent` of the data.
method_look <- function(rows, past, plan, earlier) {
  if (plan$method == "binomial") {
    events <- rows$cases + rows$controls
    if (identical(plan$maxsprt, "flat") && !length(plan$flat)) plan$flat <- binomial_flat(plan, plan$start)$value
    if (identical(plan$maxsprt, "spending")) plan$target <- binomial_flat(plan, 0)$spent[min(sum(events), plan$max_n)]
    return(c(binomial_look(rows, plan, earlier), list(
      count = sum(rows$cases), expected = sum(events / (1 + rows$ratio / plan$null_ratio)),
      extent = sum(events), flat = plan$flat
    )))
  }
  if (plan$method == "poisson") {
    if (length(plan$maxsprt) && !length(plan$flat)) plan$flat <- poisson_flat(plan)
    mean <- plan$null_ratio * sum(rows$expected)
    return(c(poisson_look(rows, NULL, plan, earlier), list(
      count = sum(rows$events), expected = mean, extent = mean, flat = plan$flat, overdispersion = overdispersion(rows)
    )))
  }
  if (!length(plan$flat)) plan$flat <- conditional_flat(plan, past$events, past$exposure)
  time <- sum(rows$person_time)
  test <- if (plan$inference == "exact") between_events_look else conditional_look
  c(test(rows, past, plan, earlier), list(
    count = sum(rows$events), expected = past$events * time / past$exposure, extent = time, flat = plan$flat,
    overdispersion = overdispersion(rows)
  ))
}

# Totals by stratum. Binomial rows are kept apart by ratio too, or past 12 ratios are given with their range.
by_stratum <- function(rows, plan) {
  if (plan$method != "binomial") return(sum_by(rows[names(rows) != "period"], "stratum"))
  rows$expected <- (rows$cases + rows$controls) / (1 + rows$ratio / plan$null_ratio)
  group <- if (length(unique(rows$ratio)) <= 12) rows[c("stratum", "ratio")] else rows["stratum"]
  rows$low <- ave(rows$ratio, group, FUN = min)
  rows$high <- ave(rows$ratio, group, FUN = max)
  sum_by(rows[!names(rows) %in% c("period", "ratio")], c("stratum", "low", "high"))
}

no_looks <- function() data.frame(extent = 0, count = 0, critical = 0, boundary = 0, alpha_spent = 0)[0, ]

with_look <- function(earlier, look) {
  rbind(earlier, data.frame(look[c("extent", "count", "boundary", "alpha_spent")], critical = look$critical_count))
}

# Own: expected counts as far as their claims have arrived on `day`, or on the extract's last day if that is later.
# `reported` has a column for each delay and its share. Events fall evenly on the days of a row's outcome window.
as_reported <- function(rows, day, plan) {
  within <- function(delay) c(plan$reported[2, plan$reported[1, ] >= delay], 1)[1]
  share <- vapply(max(day, rows$period) - rows$period, function(delay) mean(sapply(delay - 0:plan$window, within)), 0)
  transform(rows, expected = expected * share)
}

# Own: Pearson's test of one relative risk, over runs of periods that each expect 5 events. NULL unless p < 0.02.
overdispersion <- function(rows) {
  sums <- rowsum(cbind(rows$events, rows[[intersect(c("expected", "person_time"), names(rows))[1]]]), rows$period)
  fitted <- sum(sums[, 1]) * prop.table(sums[, 2])
  run <- rep(1, length(fitted))
  for (i in seq_along(run)[-1]) run[i] <- run[i - 1] + (sum(head(fitted, i - 1)[head(run, i - 1) == run[i - 1]]) >= 5)
  if (sum(fitted[run == max(run)]) < 5) run <- pmin(run, max(run) - 1)
  if (max(run) < 3) return(NULL)
  test <- chisq.test(c(rowsum(sums[, 1], run)), p = c(rowsum(fitted, run)), rescale.p = TRUE)
  if (test$p.value < 0.02) unname(c(test$statistic, test$parameter))
}

# Look k reads extract k, or the last one. The study runs until a signal, its end, or the end of the data.
count_study <- function(extracts, plan) {
  extracts <- lapply(extracts, summed_extract, plan)
  earlier <- no_looks()
  looks <- list()
  before <- NULL
  while (!any(before$signal, before$final)) {
    k <- length(looks) + 1
    extract <- extracts[[min(k, length(extracts))]]
    if (length(plan$reported)) extract$rows <- as_reported(extract$rows, plan$days[k], plan)
    rows <- extract$rows
    size <- if (plan$method == "binomial") rows$cases + rows$controls else rows[[chartr("-", "_", plan$unit)]]
    period <- last_period(rows$period, size, plan, k, before)
    if (is.na(period)) break
    size <- sum(size[rows$period <= period])
    rows <- rows[rows$period <= period, ]
    sizes <- look_sizes(plan)
    look <- c(method_look(rows, extract$historical, plan, earlier), list(
      period = period, size = size, skipped = I(head(c(numeric(0), sizes[sizes > c(before$size, 0)[1] & sizes <= size]), -1)),
      day = if (length(plan$days)) plan$days[k] else if (!plan$numbered) period + plan$window,
      totals = as.list(colSums(rows[setdiff(names(rows), c("period", "stratum", "ratio"))])),
      rows = rows, strata = by_stratum(rows, plan), historical = extract$historical, notes = extract$notes,
      revisions = if (k > 1) changed_counts(tally, count_tally(extract, before$period, plan))
    ))
    tally <- count_tally(extract, period, plan)
    look$stale <- look$extent %in% earlier$extent
    earlier <- with_look(earlier, look)
    looks[[k]] <- before <- look
  }
  looks
}
