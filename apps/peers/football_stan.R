# Fits football.stan to each data file, for football.py. Writes the draws and the processor seconds of
# warm-up and sampling beside it. Usage: Rscript football_stan.R MODEL.stan DATA.json...
suppressMessages(library(rstan))
arguments <- commandArgs(TRUE)
model <- stan_model(arguments[1], boost_lib = "/usr/include")
wanted <- c("lambda_home", "lambda_away", "strength")

for (path in arguments[-1]) {
  data <- jsonlite::fromJSON(path)
  fit <- suppressWarnings(sampling(model, data,
    chains = 1, warmup = data$warm_up, iter = data$warm_up + data$draws, init_r = 0.5,
    pars = wanted, seed = 1, refresh = 0
  ))
  result <- list(seconds = as.numeric(get_elapsed_time(fit)), draws = unname(as.matrix(fit, wanted)))
  jsonlite::write_json(result, paste0(path, ".fit"), digits = 6)
}
