# From raw files and a plan's TOML to the studies of count_study.R and scri_study.R. Needs raw_files.R.
#
# `deliveries` holds the paths of each look's files.

# The plan as counts.R takes it, with the documented defaults.
count_plan <- function(plan) {
  shape <- setting(plan, "boundary", "shape", "pocock")
  unit <- switch(plan$method, poisson = "expected", "conditional-poisson" = "person-time", binomial = "events", "people")
  list(
    method = plan$method, alpha = c(plan$alpha, 0.05)[1], max_n = plan$looks$max_n, days = plan$looks$days,
    sizes = plan$looks$sizes, window = setting(plan, "looks", "outcome_window", 0), numbered = !is.null(plan$columns$look),
    lag = setting(plan, "looks", "lag", 0), reported = matrix(as.numeric(unlist(plan$counts$reported)), nrow = 2),
    omega = if (is.numeric(shape)) shape else switch(shape, pocock = 0.5, "obrien-fleming" = 0),
    spending = plan$boundary$spending, rho = plan$boundary$rho, min_events = setting(plan, "boundary", "min_events", 1),
    unit = setting(plan, "counts", "size_unit", unit), every = plan$counts$every, start = setting(plan, "counts", "start", 0),
    maxsprt = plan$counts$maxsprt, flat = plan$counts$critical_value, ratio = setting(plan, "counts", "ratio", 1),
    null_ratio = setting(plan, "counts", "null_ratio", 1), inference = setting(plan, "counts", "inference", "conservative")
  )
}

with_column <- function(paths, name) Filter(function(path) !inherits(try(read_text(path, name), TRUE), "try-error"), paths)

# The columns that `named` names, under its names. All are numbers but the `labels` and the `dates`.
read_named <- function(paths, plan, named, labels = NULL, dates = NULL) {
  named <- unlist(named)
  text <- read_raw(paths, plan, unname(named), named[intersect(labels, names(named))])
  rows <- setNames(text, names(named))
  for (name in setdiff(names(named), labels)) {
    rows[[name]] <- if (name %in% dates) study_days(rows[[name]], plan$looks$start) else as_number(rows[[name]])
  }
  structure(rows, dropped = attr(text, "dropped"))
}

count_extract <- function(paths, plan) {
  named <- plan$columns
  strata <- c(named$site, named$confounders)
  read <- function(paths, measures) {
    rows <- read_named(paths, plan, c(measures, setNames(strata, strata)), strata, if (length(named$entry)) "period")
    rows$stratum <- if (length(strata)) do.call(paste, c(Map(paste, strata, "=", rows[strata]), sep = ", ")) else ""
    structure(rows[setdiff(names(rows), strata)], dropped = attr(rows, "dropped"))
  }
  dating <- c(named$entry, named$look)
  current <- with_column(paths, dating)
  measures <- named[intersect(c("events", "expected", "person_time", "cases", "controls", "ratio"), names(named))]
  rows <- read(current, c(measures, period = dating, people = named$count))
  if (plan$method == "binomial" && is.null(named$ratio)) rows$ratio <- setting(plan, "counts", "ratio", 1)
  if (isTRUE(plan$counts$totals)) {
    for (name in setdiff(names(measures), "ratio")) {
      for (own in split(seq_len(nrow(rows)), rows$stratum)) {
        own <- own[order(rows$period[own])]
        rows[[name]][own] <- diff(c(0, rows[[name]][own]))
      }
    }
  }
  if (any(rows$ratio == 0)) rows <- structure(rows[rows$ratio > 0, ], dropped = attr(rows, "dropped"))
  past <- if (length(current) < length(paths)) {
    read(setdiff(paths, current), list(events = named$events, exposure = c(named$person_time, named$count)[1]))
  }
  list(rows = rows, historical = past, notes = rbind(attr(past, "dropped"), attr(rows, "dropped")))
}

# The rows of a binomial study that have no comparators, and their cases.
without_comparators <- function(paths, plan) {
  rows <- read_named(paths, plan, plan$columns[c("ratio", "cases")])
  cases <- rows$cases[rows$ratio == 0]
  c(length(cases), if (isTRUE(plan$counts$totals)) max(0, cases) else sum(cases))
}

counts_from_files <- function(deliveries, plan) count_study(lapply(deliveries, count_extract, plan), count_plan(plan))

# With `birth`, exposure, event and end are dates. Otherwise they are ages, and `entry` is the date of exposure.
scri_extract <- function(paths, plan, settings) {
  named <- plan$columns
  own <- with_column(paths, named$outcome)
  dates <- c("entry", if (length(settings$birth)) c("exposure", "outcome", "birth"))
  rows <- read_named(own, plan, c(named[names(named) != "end"], birth = settings$birth), "site", dates)
  ends <- do.call(rbind, lapply(own, read_text, named$end))[rownames(rows), ]
  known <- nzchar(ends)
  end <- replace(NA * rows$exposure, known, study_days(ends[known], if (length(settings$birth)) plan$looks$start))
  end <- in_days(end, settings[["unit"]])
  rows[c("exposure", "outcome")] <- lapply(rows[c("exposure", "outcome")], in_days, settings[["unit"]])
  entry <- if (length(settings$birth)) rows$exposure else if (length(rows$entry)) rows$entry else NA
  cases <- data.frame(
    site = if (length(rows$site)) rows$site else "", entry = entry, day = rows$outcome - rows$exposure,
    end = end - rows$exposure, age = rows$exposure - if (length(settings$birth)) rows$birth else 0,
    date = if (length(plan$looks$start)) entry - 1 + as.numeric(as.Date(plan$looks$start)) else NA
  )
  cases$look <- rows$look
  if (length(rows$count)) cases <- cases[rep(seq_along(rows$count), rows$count), ]
  extract <- list(cases = cases, notes = attr(rows, "dropped"))
  baseline <- settings$baseline
  keys <- c(age = baseline$age, month = baseline$month, site = named$site)
  keys <- keys[names(keys) %in% sub("season", "month", baseline$by)]
  for (kind in list(list("sample", c("events", "person_days")), list("rates", "rate"))) {
    if (!length(files <- with_column(paths, baseline[[kind[[2]][1]]]))) next
    rows <- read_named(files, plan, c(keys, baseline[kind[[2]]]), "site")
    extract$notes <- rbind(extract$notes, attr(rows, "dropped"))
    unused <- setdiff(c("site", "age", "month"), names(keys))
    rows[unused] <- list(site = "", age = 0, month = 0)[unused]
    extract[[kind[[1]]]] <- rows
  }
  extract
}

# The plan's [scri], with the documented defaults.
scri_settings <- function(plan) {
  baseline <- list(
    by = "age", unit = "day", between = "linear", degree = 2, harmonics = 1,
    age = "age", month = "month", rate = "rate", events = "events", person_days = "person_days"
  )
  modifyList(list(analysis = "u", incomplete = "exclude", baseline = baseline), plan$scri)
}

scri_from_files <- function(deliveries, plan) {
  settings <- scri_settings(plan)
  scri_study(lapply(deliveries, scri_extract, plan, settings), count_plan(plan), settings)
}
