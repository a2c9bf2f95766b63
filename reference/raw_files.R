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

# Numbers as the groups of `cuts`. A cut point belongs to the group above it.
in_groups <- function(text, cuts) {
  names <- paste0(c("", paste0(">=", cuts)), c("", rep(" to ", length(cuts) - 1), ""), c(paste0("<", cuts), ""))
  as.character(cut(as_number(text), c(-Inf, cuts, Inf), names, right = FALSE))
}

# All the rows of `paths`, with their `.file`, and in `.fate` the rule under [columns] that leaves each out, if one does.
chosen_rows <- function(paths, plan, columns) {
  named <- plan[["columns"]]
  files <- lapply(paths, read_text, union(columns, c(names(named[["keep"]]), named[["id"]])))
  rows <- cbind(do.call(rbind, files), .file = rep(seq_along(files), vapply(files, nrow, 0L)), .fate = "")
  leave <- function(which, fate) rows$.fate[rows$.fate == "" & which] <<- fate
  for (name in names(named[["cut"]])) rows[[name]] <- in_groups(rows[[name]], named[["cut"]][[name]])
  for (name in names(named[["keep"]])) leave(!rows[[name]] %in% named[["keep"]][[name]], "keep")
  if (!is.null(named[["comparator_value"]])) {
    leave(!rows[[named[["exposure"]]]] %in% c(named[["exposed_value"]], named[["comparator_value"]]), "arm")
  }
  if (identical(named[["repeats"]], "first")) {
    left <- which(rows$.fate == "")
    by_entry <- left[order(entry_days(rows, plan)[left])]
    leave(seq_len(nrow(rows)) %in% by_entry[duplicated(rows[[named[["id"]]]][by_entry])], "repeat")
  }
  rows
}

# The rows of all `paths` that the plan keeps, after its rule for missing values, with one spelling for each level of
# the `categorical` columns. The attribute "dropped" has a row for each file and column with missing values: the file's
# rows and those left out, the column's gaps, and how they were written. The attribute "all" has every row, with its fate.
read_raw <- function(paths, plan, columns, categorical = character()) {
  markers <- c("", setting(plan, "data", "missing_markers", c("NA", ".", "NaN", "NULL", "#N/A")))
  rule <- setting(plan, "data", "missing", "stop")
  all <- chosen_rows(paths, plan, columns)
  text <- all[all$.fate == "", columns, drop = FALSE]
  file <- all$.file[all$.fate == ""]
  files <- split(text, factor(file, seq_along(paths)))
  if (rule == "level") for (name in categorical) text[[name]][text[[name]] %in% markers] <- "(missing)"
  incomplete <- Reduce(`|`, lapply(text, `%in%`, markers))
  if (any(incomplete) && rule != "drop") stop("the files have missing values")
  text <- text[!incomplete, , drop = FALSE]
  for (name in categorical) text[[name]] <- commonest_spelling(text[[name]])
  all$.fate[all$.fate == ""][incomplete] <- "missing"
  gaps <- rows_for(seq_along(files), function(k) {
    rows_for(columns, function(name) {
      written <- files[[k]][[name]][files[[k]][[name]] %in% markers]
      list(
        file = basename(paths[k]), rows = sum(file == k), left_out = sum(incomplete[file == k]), column = name,
        gaps = length(written), written = paste(sprintf("'%s'", sort(setdiff(written, ""))), collapse = ", ")
      )
    })
  })
  structure(text, dropped = gaps[gaps$gaps > 0, ], all = all)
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

# Each row's day of entry; day 1 if the plan has no such column.
entry_days <- function(text, plan) {
  name <- plan[["columns"]][["entry"]]
  if (is.null(name)) rep(1, nrow(text)) else study_days(text[[name]], setting(plan, "looks", "start"))
}

# Own: times in a longer `unit` go to the nearest whole day.
in_days <- function(times, unit) {
  if (is.null(unit)) times else round(times * c(week = 7, month = 365.25 / 12, year = 365.25)[[unit]])
}

# Own: the last day of each look's data. A look waits `lag` days for claims.
cutoffs <- function(plan) plan[["looks"]][["days"]] - setting(plan, "looks", "lag", 0)

# The first look that holds each person.
first_look <- function(entry, plan) {
  due <- entry + setting(plan, "looks", "outcome_window", 0) + setting(plan, "looks", "lag", 0)
  1 + rowSums(outer(due, setting(plan, "looks", "days", Inf), ">"))
}

cohort_columns <- function(plan) {
  unlist(use.names = FALSE, plan[["columns"]][c(
    "entry", "exposure", "outcome", "site", "confounders", "continuous", "follow_up", "count", "matched_set"
  )])
}

# The comparators' label in a file. Of several spellings it is the first in order.
comparator_label <- function(path, plan) {
  arms <- read_raw(path, plan, cohort_columns(plan), plan[["columns"]][["confounders"]])[[plan[["columns"]][["exposure"]]]]
  sort(arms[!as_flag(arms, plan[["columns"]][["exposed_value"]])], method = "radix")[1]
}

# A cohort with one row a person: entry, block (the first look that holds the person), site, exposed, event and,
# with chronic exposure, follow_up. The confounders and the matched set keep their columns' names.
raw_people <- function(paths, plan) {
  named <- plan[["columns"]]
  text <- read_raw(paths, plan, cohort_columns(plan), c(named[["site"]], named[["confounders"]]))
  entry <- entry_days(text, plan)
  people <- data.frame(
    entry = entry,
    block = first_look(entry, plan),
    site = if (is.null(named[["site"]])) "" else text[[named[["site"]]]],
    exposed = as_flag(text[[named[["exposure"]]]], named[["exposed_value"]]),
    event = as_flag(text[[named[["outcome"]]]], named[["event_value"]])
  )
  if (!is.null(named[["follow_up"]])) {
    people$follow_up <- in_days(as_number(text[[named[["follow_up"]]]]), named[["follow_up_unit"]])
  }
  for (name in c(named[["confounders"]], named[["matched_set"]])) people[[name]] <- text[[name]]
  for (name in named[["continuous"]]) people[[name]] <- as_number(text[[name]])
  if (!is.null(named[["count"]])) people <- people[rep(seq_along(entry), as_number(text[[named[["count"]]]])), ]
  structure(people, dropped = attr(text, "dropped"))
}
