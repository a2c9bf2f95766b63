# What becomes of each row of a look's files, by the rules of docs/data-checks.md. Needs raw_files.R and count_files.R,
# and for self-controlled cases scri.R and scri_study.R.
#
# Each function gives the fate of the complete rows `text`. `through` is the last look, period or day that is held.

by_time <- function(when, through, last) ifelse(when <= through, "held", ifelse(when <= last, "not-due", "after-last"))

cohort_fates <- function(text, plan, through) {
  by_time(first_look(entry_days(text, plan), plan), through, max(1, length(plan[["looks"]][["days"]])))
}

count_fates <- function(text, plan, through) {
  named <- plan[["columns"]]
  days <- plan[["looks"]][["days"]]
  fates <- if (is.null(named[["entry"]])) {
    by_time(as_number(text[[c(named[["look"]], "look")[1]]]), through, if (length(days)) length(days) else Inf)
  } else {
    last <- if (length(days)) max(cutoffs(plan)) - setting(plan, "looks", "outcome_window", 0) else Inf
    by_time(entry_days(text, plan), through, last)
  }
  if (!is.null(named[["ratio"]])) fates[as_number(text[[named[["ratio"]]]]) == 0] <- "no-comparators"
  fates
}

scri_fates <- function(paths, plan, through) {
  plan$columns$count <- NULL
  settings <- scri_settings(plan)
  cases <- with_status(scri_extract(paths, plan, settings)$cases, settings)
  days <- plan[["looks"]][["days"]]
  fates <- if (length(plan$columns$look)) {
    by_time(cases$look, through, Inf)
  } else {
    closes <- if (is.finite(through)) cases$closes + setting(plan, "looks", "lag", 0) else 0 * cases$day
    by_time(closes, through, if (length(days)) max(days) else Inf)
  }
  ifelse(fates == "held" & !cases$used, cases$status, fates)
}

# The columns in which a gap is a missing value, of each kind of file. The first kind is under surveillance.
file_kinds <- function(paths, plan) {
  named <- plan[["columns"]]
  strata <- c(named[["site"]], named[["confounders"]])
  parts <- function(...) unlist(named[c(...)], use.names = FALSE)
  kind <- function(paths, columns) list(paths = paths, columns = unname(columns))
  if (is.null(named)) return(list(kind(paths, c("look", "strata"))))
  if (plan$method == "scri") {
    settings <- scri_settings(plan)
    baseline <- settings$baseline
    keys <- c(age = baseline$age, season = baseline$month, site = named[["site"]])[baseline$by]
    return(list(
      kind(with_column(paths, named$outcome), c(parts("exposure", "outcome", "entry", "look", "count", "site"), settings$birth)),
      kind(with_column(paths, baseline$person_days), c(keys, baseline$events, baseline$person_days)),
      kind(with_column(paths, baseline$rate), c(keys, baseline$rate))
    ))
  }
  if (!is.null(named[["exposure"]])) return(list(kind(paths, cohort_columns(plan))))
  current <- with_column(paths, parts("entry", "look"))
  list(
    kind(current, c(strata, parts("entry", "look", "events", "expected", "person_time", "cases", "controls", "ratio", "count"))),
    kind(setdiff(paths, current), c(strata, named[["events"]], parts("person_time", "count")[1]))
  )
}

# The rows and people of each fate, with all that were "read".
row_account <- function(paths, plan, through) {
  named <- plan[["columns"]]
  kinds <- Filter(function(kind) length(kind$paths), file_kinds(paths, plan))
  rows <- rows_for(seq_along(kinds), function(k) {
    text <- read_raw(kinds[[k]]$paths, plan, kinds[[k]]$columns, intersect(c(named[["site"]], named[["confounders"]]), kinds[[k]]$columns))
    all <- attr(text, "all")
    weighed <- k == 1 && !is.null(named[["exposure"]]) && !is.null(named[["count"]])
    people <- if (weighed) suppressWarnings(as_number(all[[named[["count"]]]])) else rep(1, nrow(all))
    kept <- all$.fate == ""
    all$.fate[kept] <- if (k > 1) {
      "reference"
    } else if (plan$method == "scri") {
      scri_fates(paths, plan, through)
    } else if (is.null(named[["exposure"]])) {
      count_fates(text, plan, through)
    } else {
      cohort_fates(text, plan, through)
    }
    all$.fate[kept & people %in% 0] <- "empty"
    list(fate = all$.fate, rows = 1, people = replace(people, is.na(people), 0))
  })
  sums <- stats::aggregate(cbind(rows, people) ~ fate, rbind(rows, transform(rows, fate = "read")), sum)
  sums[order(sums$fate, method = "radix"), ]
}
