# Calls to the R packages that designs are compared with. Each returns plain values.

rpact_design <- function(information, alpha, type, ...) {
  rpact::getDesignGroupSequential(informationRates = information, alpha = alpha, sided = 1, typeOfDesign = type, ...)
}

rpact_sided <- function(information, alpha, sides, type, ...) {
  rpact::getDesignGroupSequential(
    informationRates = information, alpha = alpha, sided = sides, typeOfDesign = type, ...
  )$criticalValues
}

rpact_spending <- function(information, alpha, spending, rho) {
  type <- c("pocock" = "asP", "obrien-fleming" = "asOF", "power" = "asKD")[[spending]]
  rpact_design(information, alpha, type, gammaA = if (is.null(rho)) NA_real_ else rho)$criticalValues
}

# Wang and Tsiatis's boundaries, the drift that has this power, and the expected information at that drift.
rpact_unifying <- function(information, alpha, omega, power) {
  design <- rpact_design(information, alpha, "WT", deltaWT = omega, beta = 1 - power)
  found <- rpact::getDesignCharacteristics(design)
  list(
    boundaries = design$criticalValues, drift = sqrt(found$shift),
    length = found$averageSampleNumber1 / found$inflationFactor
  )
}

ldbounds_spending <- function(information, alpha, spending, rho) {
  use <- match(spending, c("obrien-fleming", "pocock", "power"))
  ldbounds::ldBounds(information, iuse = use, phi = if (is.null(rho)) 1 else rho, alpha = alpha, sides = 1)$upper.bounds
}

# Sequential returns lists or one-row tables: power, time to signal and length of surveillance, in that order.
performance <- function(result) utils::tail(as.numeric(unlist(result)), 3)

sequential_poisson <- function(size, alpha, min_events, groups, risk) {
  if (is.null(groups)) groups <- "n"
  cv <- as.numeric(unlist(Sequential::CV.Poisson(size, M = min_events, alpha = alpha, GroupSizes = groups)))[1]
  c(cv, performance(Sequential::Performance.Poisson(size, M = min_events, cv = cv, RR = risk, GroupSizes = groups)))
}

sequential_binomial <- function(size, z, alpha, min_events, groups, risk) {
  if (is.null(groups)) groups <- 1
  cv <- Sequential::CV.Binomial(size, alpha = alpha, M = min_events, z = z, GroupSizes = groups)$cv
  c(cv, performance(Sequential::Performance.Binomial(size, min_events, cv, z = z, RR = risk, GroupSizes = groups)))
}

sequential_conditional <- function(historical, events, alpha, min_events) {
  Sequential::CV.CondPoisson("liberal", K = events, cc = historical, M = min_events, alpha = alpha)$cv
}
