# Writes the R files of this folder. Run it here: Rscript make.R
people <- data.frame(
  day = as.Date(c("2005-09-06", "2005-09-16", "2006-01-01")),
  site = c("04", "15", "Z\u00fcrich"),
  arm = factor(c("B", "A", "B"), levels = c("B", "unused", "A")),
  event = c(FALSE, TRUE, FALSE),
  bmi = c(20.5, 0, 31.25),
  gap = c(1L, NA, 3L),
  group = factor(c("B", NA, "A")),
  seen = c(TRUE, NA, FALSE),
  left = as.Date(c("2005-09-07", NA, "2005-09-09")),
  stamp = as.POSIXct(c("2005-09-06", "2005-09-16", "2006-01-01"), tz = "Europe/Berlin"),
  stay = as.difftime(c(1, 2, 3), units = "weeks")
)
saveRDS(people, "people.rds")
saveRDS(1:3, "vector.rds")
sites <- data.frame(site = "04", beds = 10)
spare <- people[2:3, ]
class(spare) <- c("tbl_df", "tbl", "data.frame")
alpha <- 0.05
save(alpha, sites, people, file = "workspace.RData", compress = "xz")
save(people, spare, file = "two.RData", compress = "bzip2")
