# Gradient evaluations for each effective draw, in shingle's NUTS and in Stan's with its defaults.
# Both are scored by the posterior package's least bulk effective size, after warm-up.
# Usage: Rscript nuts_efficiency.R DIR, where `shingle-classics DIR` has written its draws and data.
suppressMessages({
  library(rstan)
  library(posterior)
})
folder <- commandArgs(TRUE)[1]
here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
model <- stan_model(file.path(here, "classics.stan"), boost_lib = "/usr/include")
least_ess <- function(draws) min(summarise_draws(draws, ess_bulk)$ess_bulk)

for (name in c("schools", "normal", "turned_normal", "logistic")) {
  given <- jsonlite::fromJSON(file.path(folder, paste0(name, ".json")))
  data <- with(given, list(
    J = length(effect), effect = as.numeric(effect), effect_error = as.numeric(effect_error),
    D = sqrt(length(precision)), precision = matrix(as.numeric(precision), sqrt(length(precision))),
    N = length(response), K = if (length(response)) 5 else 0, response = as.numeric(response),
    covariates = matrix(as.numeric(covariates), length(response), byrow = TRUE)
  ))
  fit <- suppressWarnings(sampling(model, data, chains = 4, seed = 1, refresh = 0))
  stan <- sum(get_num_leapfrog_per_iteration(fit)) /
    least_ess(subset_draws(as_draws_array(as.array(fit)), setdiff(names(fit), "lp__")))
  draws <- read.csv(file.path(folder, paste0(name, ".csv")), check.names = FALSE)
  ours <- given$gradients / least_ess(as_draws_df(draws[names(draws) != "energy"]))
  cat(sprintf("| %s | %.1f | %.1f | %.2f |\n", name, ours, stan, ours / stan))
}
