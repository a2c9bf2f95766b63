# Reading untidy delimited files by the rules of docs/files.md, with base R alone.
#
# `plan` is a plan's TOML as a list, with only the keys that were typed. Dates that are all digits are day-first
# unless they start with the year.

setting <- function(plan, table, key, default = NULL) {
  value <- plan[[table]][[key]]
  if (is.null(value)) default else value
}

# A data frame of the rows, each a list, that `row` gives for each of `items`.
rows_for <- function(items, row) do.call(rbind, lapply(items, function(item) as.data.frame(row(item))))

# One file's `columns`, as trimmed text. The header is the first line that names them all, under any delimiter.
read_text <- function(path, columns) {
  bare <- function(names) gsub("[^a-z0-9]", "", tolower(iconv(names, "UTF-8", "ASCII", sub = "")))
  lines <- readLines(path, encoding = "UTF-8", warn = FALSE)
  for (first in seq_along(lines)) {
    for (delimiter in c(",", ";", "\t", "|")) {
      found <- match(bare(columns), bare(strsplit(lines[first], delimiter, fixed = TRUE)[[1]]))
      if (anyNA(found)) next
      text <- utils::read.table(
        text = lines[-seq_len(first)], sep = delimiter, quote = "\"", colClasses = "character",
        na.strings = character(), comment.char = ""
      )
      return(stats::setNames(data.frame(lapply(text[found], trimws)), columns))
    }
  }
  stop(basename(path), " has no line that names ", paste(columns, collapse = ", "))
}

# The rows of all `paths` after the plan's rule for missing values, with one spelling for each level of the
# `categorical` columns. The attribute "dropped" has a row for each file and column with missing values: the file's
# rows and those left out, the column's gaps, and how they were written.
read_raw <- function(paths, plan, columns, categorical = character()) {
  markers <- c("", setting(plan, "data", "missing_markers", c("NA", ".", "NaN", "NULL", "#N/A")))
  rule <- setting(plan, "data", "missing", "stop")
  files <- lapply(paths, read_text, columns)
  text <- do.call(rbind, files)
  if (rule == "level") for (name in categorical) text[[name]][text[[name]] %in% markers] <- "(missing)"
  incomplete <- Reduce(`|`, lapply(text, `%in%`, markers))
  if (any(incomplete) && rule != "drop") stop("the files have missing values")
  text <- text[!incomplete, , drop = FALSE]
  for (name in categorical) text[[name]] <- commonest_spelling(text[[name]])
  file <- rep(seq_along(files), vapply(files, nrow, 0L))
  gaps <- rows_for(seq_along(files), function(k) {
    rows_for(columns, function(name) {
      written <- files[[k]][[name]][files[[k]][[name]] %in% markers]
      list(
        file = basename(paths[k]), rows = sum(file == k), left_out = sum(incomplete[file == k]), column = name,
        gaps = length(written), written = paste(sprintf("'%s'", sort(setdiff(written, ""))), collapse = ", ")
      )
    })
  })
  structure(text, dropped = gaps[gaps$gaps > 0, ])
}

folded <- function(text) tolower(gsub("[[:space:]]", "", text))

commonest_spelling <- function(text) {
  stats::ave(text, folded(text), FUN = function(spellings) names(which.max(table(spellings))))
}

# The distinct labels, with 2 before 10 and without regard to case.
natural_levels <- function(labels) {
  labels <- key <- unique(labels)
  runs <- gregexpr("[0-9]+", key)
  regmatches(key, runs) <- lapply(regmatches(key, runs), function(run) sprintf("\001%09d", as.integer(run)))
  labels[order(tolower(key), method = "radix")]
}

as_number <- function(text) as.numeric(chartr(",", ".", text))

as_flag <- function(text, true_value = NULL) {
  as.integer(folded(text) %in% if (is.null(true_value)) c("1", "true", "t", "y", "yes") else folded(true_value))
}

# Study days, with the date `start` as day 1. Without it the text holds the days themselves.
study_days <- function(text, start) {
  if (is.null(start)) return(as_number(text))
  for (month in 1:12) text <- sub(paste0("-?", month.abb[month], "-?"), sprintf("/%d/", month), text, ignore.case = TRUE)
  year_first <- grepl("^[0-9]{4}", text)
  dates <- as.Date(gsub("[.-]", "/", text), ifelse(year_first, "%Y/%m/%d", "%d/%m/%Y"))
  if (anyNA(dates)) stop("not a date: ", text[is.na(dates)][1])
  as.numeric(dates - as.Date(start)) + 1
}

# Own: the last day of each look's data. A look waits `lag` days for claims.
cutoffs <- function(plan) plan[["looks"]][["days"]] - setting(plan, "looks", "lag", 0)

# The first look that holds each person.
first_look <- function(entry, plan) {
  due <- entry + setting(plan, "looks", "outcome_window", 0) + setting(plan, "looks", "lag", 0)
  1 + rowSums(outer(due, setting(plan, "looks", "days", Inf), ">"))
}

# A cohort with one row a person: entry, block (the first look that holds the person), site, exposed, event and,
# with chronic exposure, follow_up. The confounders and the matched set keep their columns' names.
raw_people <- function(paths, plan) {
  named <- plan[["columns"]]
  columns <- unlist(use.names = FALSE, named[c(
    "entry", "exposure", "outcome", "site", "confounders", "continuous", "follow_up", "count", "matched_set"
  )])
  text <- read_raw(paths, plan, columns, c(named[["site"]], named[["confounders"]]))
  entry <- study_days(text[[named[["entry"]]]], setting(plan, "looks", "start"))
  people <- data.frame(
    entry = entry,
    block = first_look(entry, plan),
    site = if (is.null(named[["site"]])) "" else text[[named[["site"]]]],
    exposed = as_flag(text[[named[["exposure"]]]], named[["exposed_value"]]),
    event = as_flag(text[[named[["outcome"]]]])
  )
  if (!is.null(named[["follow_up"]])) people$follow_up <- as_number(text[[named[["follow_up"]]]])
  for (name in c(named[["confounders"]], named[["matched_set"]])) people[[name]] <- text[[name]]
  for (name in named[["continuous"]]) people[[name]] <- as_number(text[[name]])
  if (!is.null(named[["count"]])) people <- people[rep(seq_along(entry), as_number(text[[named[["count"]]]])), ]
  structure(people, dropped = attr(text, "dropped"))
}
