# Whether Sequential finds a critical value within `patience` CPU seconds.
critical_value <- function(family, patience) {
  loadNamespace("Sequential")
  on.exit(setTimeLimit())
  setTimeLimit(cpu = patience)
  tryCatch(
    {
      if (family == "Poisson") Sequential::CV.Poisson(1000, alpha = 0.01) else Sequential::CV.Binomial(1000, alpha = 0.01, z = 1)
      TRUE
    },
    error = function(error) if (grepl("time limit", conditionMessage(error))) FALSE else stop(error)
  )
}
