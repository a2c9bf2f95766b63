# Files and dates as R writes them, for the checks of reading. The four synthetic people are those of
# fixtures/guards/methods.toml.

people <- function() {
  data.frame(
    entry = as.Date(c("2005-09-06", "2005-10-03", "2006-01-16", "2006-03-04")),
    band = factor(c("04", "15", "None", "04"), levels = c("None", "unused", "15", "04")),
    bmi = c(20.5, 1234.5, 0.25, -3),
    exposure = c(TRUE, FALSE, TRUE, FALSE),
    outcome = c(0L, 1L, 1L, 0L),
    follow.up = 1:4
  )
}

# Every fifth day of four years, a leap day among them, as text and as study days.
written_dates <- function(form) {
  before <- Sys.getlocale("LC_TIME")
  on.exit(Sys.setlocale("LC_TIME", before))
  Sys.setlocale("LC_TIME", "C")
  dates <- seq(as.Date("2005-09-07"), as.Date("2009-09-06"), by = 5)
  list(text = format(dates, form), day = as.numeric(dates - as.Date("2005-09-06")) + 1)
}

# Returns the names of the files.
write_text <- function(folder) {
  at <- function(name) file.path(folder, name)
  utils::write.csv(people(), at("write.csv"))
  utils::write.csv2(people(), at("write.csv2"), row.names = FALSE)
  utils::write.table(people(), at("write.table"))
  utils::write.table(people(), at("tabs"), sep = "\t", quote = FALSE, eol = "\r\n")
  utils::write.csv(people(), at("utf-16"), fileEncoding = "UTF-16LE")
  utils::write.csv(people(), gzfile(at("gzip")))
  list.files(folder)
}

write_objects <- function(folder) {
  at <- function(name) file.path(folder, name)
  cohort <- people()
  sites <- data.frame(band = "04", beds = 10)
  spare <- cohort[2:3, ]
  # Midnight in Berlin is the day before in UTC.
  timed <- transform(
    cohort,
    entry = as.POSIXct(format(entry), tz = "Europe/Berlin"),
    follow.up = as.difftime(follow.up * 24, units = "hours")
  )
  timed$outcome <- structure(cohort$outcome * 2^-1074, class = "integer64")  # as bit64 stores 0 and 1
  gaps <- cohort
  gaps$entry[1] <- NA
  gaps$band[2] <- NA
  gaps$exposure[3] <- NA
  saveRDS(cohort, at("plain.rds"))
  saveRDS(cohort, at("ascii.rds"), ascii = TRUE, compress = FALSE)
  saveRDS(timed, at("timed.rds"), compress = "xz")
  saveRDS(gaps, at("gaps.rds"))
  saveRDS(1:3, at("vector.rds"))
  save(sites, cohort, file = at("one.RData"), compress = "bzip2")
  save(spare, cohort, file = at("two.RData"))
  list.files(folder)
}
