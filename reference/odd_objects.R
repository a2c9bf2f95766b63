# R files with unusual columns and neighbours, for the checks of reading. Each holds the four synthetic people of
# fixtures/guards/methods.toml. Returns the names of the files that must give their true values.

write_odd <- function(folder) {
  save_as <- function(name, ...) {
    changed <- list(...)
    frame <- unclass(cohort)
    frame[names(changed)] <- changed
    saveRDS(structure(frame, class = "data.frame"), file.path(folder, paste0(name, ".rds")))
  }
  days <- c("2005-09-06", "2005-10-03", "2006-01-16", "2006-03-04")
  cohort <- data.frame(
    entry = as.Date(days),
    band = c("04", "15", "None", "04"),
    bmi = c(20.5, 1234.5, 0.25, -3),
    exposure = c(1, 0, 1, 0),
    outcome = c(0, 1, 1, 0),
    follow_up = 1:4
  )
  late <- paste(days, "23:59:00")
  save_as("no-zone", entry = .POSIXct(as.numeric(as.POSIXct(late))))
  save_as("abbreviated", entry = as.POSIXct(late, tz = "EST"))
  save_as("unknown-abbreviation", entry = .POSIXct(as.numeric(as.POSIXct(days, tz = "UTC")), "PST"))
  save_as("offset", entry = as.POSIXct(late, tz = "UTC+3"))
  save_as("lt", entry = as.POSIXlt(late, tz = "Asia/Tokyo"))
  save_as("na-level", band = addNA(factor(cohort$band)))
  save_as("compact", exposure = as.character(c(1L, 0L, 1L, 0L)), bmi = matrix(cohort$bmi))
  save_as(
    "unused",
    born = as.POSIXct("1931-05-05") + 0:3, scores = diag(4), codes = list(1, NULL, "a", sum), inner = cohort,
    bytes = raw(4), month = structure(rep(2005.75, 4), class = "yearmon")
  )
  fit <- stats::glm(stats::as.formula("outcome ~ 1", env = baseenv()), stats::binomial, cohort)
  helper <- compiler::cmpfun(eval(quote(function(x) x + 1), baseenv()))
  place <- new.env(parent = emptyenv())
  save(fit, helper, place, cohort, file = file.path(folder, "workspace.RData"))
  sound <- list.files(folder)

  save_as("down", follow_up = 4:1)
  save_as("missing-level", band = addNA(factor(c("04", NA, "None", "04"))))
  save_as("months", entry = structure(2005 + 8:11 / 12, class = "yearmon"))
  save_as("stata-months", entry = structure(548:551, format.stata = "%tm"))
  save_as("matrix", bmi = diag(4))
  save_as("mars", entry = .POSIXct(0:3, "Mars/Olympus"))
  # Midnight of the next day, two hours east of Greenwich.
  save_as("elsewhere", entry = .POSIXct(as.numeric(as.POSIXct(paste(days, "22:00"), tz = "UTC")), "CEST"))
  sound
}
