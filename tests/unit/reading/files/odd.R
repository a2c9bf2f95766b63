# Writes R files with unusual columns and neighbours, and odd.csv with what R says each column holds.
# Run it here: Rscript odd.R. With a number, the frame has that many rows and is saved in every way that R has.
Sys.setenv(TZ = "America/New_York")
invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
rows <- as.integer(c(commandArgs(TRUE), 4)[1])
times <- c("2021-01-01 00:00:00", "2021-07-01 23:59:59", "1969-12-31 23:30:00", NA)
days <- c("1899-12-31", "1969-12-31", "9999-12-31", NA)
zoned <- function(zone) suppressWarnings(as.POSIXct(times, tz = zone))
later <- as.POSIXlt(times, tz = "Asia/Tokyo")
later$mday <- later$mday + 40L
used <- list(
  date = as.Date(days),
  date_fraction = as.Date(days) + 0.75,
  date_integer = structure(as.integer(as.Date(days)), class = c("IDate", "Date")),
  no_zone = .POSIXct(as.numeric(zoned(""))),
  empty_zone = zoned(""),
  three_zones = .POSIXct(as.numeric(zoned("")), c("", "EST", "EDT")),
  integer_time = .POSIXct(as.integer(zoned("UTC")), "UTC"),
  old_time = as.POSIXct(c("1850-03-01", "1600-01-01", "9999-12-31", "1945-05-24"), tz = "Europe/Berlin"),
  lt = as.POSIXlt(times),
  lt_zone = as.POSIXlt(times, tz = "Pacific/Auckland"),
  lt_parsed = strptime(days, "%Y-%m-%d"),
  lt_later = later,
  with_na_level = addNA(factor(c("b", "a", NA, "b"))),
  ordered = ordered(c("low", "high", NA, "low"), c("low", "high")),
  factor_of_numbers = factor(c(1e5, 0.5, NA, 3)),
  text = c("Z\u00fcrich", "a \"b\"\\?\tc", NA, "\u6771\u4eac"),
  latin1 = iconv(c("Z\u00fcrich", "a", "b", NA), "UTF-8", "latin1"),
  as_is = I(c("a", "b", "c", NA)),
  logical = c(TRUE, FALSE, NA, TRUE),
  integer = c(1L, NA, -300L, 70000L),
  real = c(0.125, NA, -1e10, NaN),
  hours = as.difftime(c(24, 36, NA, 0), units = "hours"),
  labelled = structure(c(1, 2, NA, 1), labels = c(a = 1, b = 2), class = c("haven_labelled", "double"))
)
for (zone in c("UTC", "GMT", "EST", "CET", "EST5EDT", "PST", "CEST", "BST", "UTC+3", "GMT-5", "Etc/GMT+12", "Asia/Kolkata")) {
  used[[paste("zone", gsub("-", " minus ", zone))]] <- zoned(zone)
}
used <- lapply(used, function(x) x[rep_len(1:4, rows)])
# R keeps these in a compact form, and saves them so.
used$down <- rows:1
used$up <- as.numeric(seq_len(rows))
used$sorted <- sort(c(rows:2, 0.5))
used$deferred <- as.character(rep_len(c(1L, NA, 100000L, -5L), rows))
used$deferred_real <- as.character(rep_len(c(1e5, NA, 1 / 3, 1e-4, 123456.7, 0, -1e15, 0.1 + 0.2, 110000), rows))
used$one_column <- matrix(seq_len(rows) / 2)

Person <- setClass("Person", representation(name = "character"))
Score <- setClass("Score", contains = "numeric")
fit <- glm(am ~ wt, binomial, mtcars[c("am", "wt")])
unused <- list(
  matrix = matrix(0, rows, 3),
  array = array("a", c(rows, 2, 2)),
  list = rep_len(list(1:2, NULL, sum, list(a = quote(x))), rows),
  nested = data.frame(date = seq_len(rows), z = "z"),
  raw = raw(rows),
  complex = complex(rows, 1, 2),
  s4 = Score(as.numeric(seq_len(rows))),
  people = rep(list(Person(name = "a")), rows),
  bytes = rep(`Encoding<-`("\xff\xfe", "bytes"), rows),
  mars = .POSIXct(numeric(rows), "Mars/Olympus"),
  month = structure(rep(2021.25, rows), class = "yearmon"),
  stata_month = structure(rep(732, rows), format.stata = "%tm")
)
odd <- structure(c(unused, used), row.names = c(NA, -rows), class = "data.frame", pointer = new("externalptr"))

compiled <- compiler::cmpfun(function(x, ...) {
  inner <- function(y = 2) y + x
  for (i in 1:3) x <- switch(class(x), numeric = inner(i), stop("no"))
  x
})
place <- new.env()
place$self <- place
delayedAssign("promise", 1 + 1, assign.env = place)
deep <- list()
for (i in 1:1500) deep <- list(deep)
others <- list(
  compiled = compiled, place = place, fit = fit, deep = deep, builtin = `+`, special = `if`, base = baseenv(),
  namespace = asNamespace("stats"), package = as.environment("package:stats"), person = Person(name = "b"),
  formula = reformulate(paste0("x", 1:1200), env = globalenv()), code = expression(a, 1), nothing = NULL,
  dots = (function(...) environment())(1, 2), pairs = pairlist(a = 1), sites = data.frame(site = "04")
)
others[paste0("x", 1:1200)] <- 0
workspace <- function(name, ...) {
  suppressWarnings(save(list = c(names(others), "odd"), envir = list2env(c(others, list(odd = odd))), file = name, ...))
}

saveRDS(odd, "odd.rds")
saveRDS(odd, "odd-ascii.rds", ascii = TRUE, compress = "xz")
workspace("odd.RData", compress = "xz")
if (rows > 4) {
  saveRDS(odd, "odd-2.rds", version = 2, compress = FALSE)
  saveRDS(odd, "odd-hex.rds", ascii = NA, compress = "bzip2")
  writeBin(serialize(odd, NULL, xdr = FALSE), "odd-native.rds")
  saveRDS(`row.names<-`(odd, paste0("r", seq_len(rows))), "odd-named.rds")
  saveRDS(setClass("Frame", contains = "data.frame")(odd), "odd-s4.rds")
  workspace("odd-ascii.RData", ascii = TRUE)
  workspace("odd-2.RData", version = 2)
}

shown <- function(x) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "POSIXct")) attr(x, "tzone") <- attr(x, "tzone")[1]
  if (inherits(x, "difftime")) x <- as.numeric(x, units = "days")
  if (inherits(x, c("Date", "POSIXct"))) return(suppressWarnings(format(x, "%Y-%m-%d")))
  if (is.logical(x)) return(c("False", "True")[x + 1])
  if (is.numeric(x)) ifelse(is.na(x), NA, sprintf("%.15g", unclass(x))) else enc2utf8(as.character(x))
}
write.csv(sapply(used, shown), "odd.csv", row.names = FALSE, na = "", fileEncoding = "UTF-8")
