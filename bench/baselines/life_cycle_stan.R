# Compiles life_cycle.stan, samples it with each metric, and writes the draws and times as JSON.
# Arguments: the model, the data as JSON, the file to write, the cores, and the draws in all.
suppressMessages(library(rstan))
given <- commandArgs(trailingOnly = TRUE)
data <- jsonlite::fromJSON(given[2])
cores <- as.integer(given[4])

# Debian's BH package is empty, and stands for the system's Boost.
boost <- if (nzchar(system.file("include", package = "BH"))) NULL else "/usr/include"
compiling <- system.time(model <- stan_model(given[1], boost_lib = boost))[["elapsed"]]

# One long chain on each core wastes least on warm-up.
run <- function(metric, warmup) {
  seconds <- system.time(
    fit <- suppressWarnings(sampling(
      model, data,
      chains = cores, cores = cores, warmup = warmup, iter = warmup + as.integer(given[5]) / cores,
      seed = 1, refresh = 0, init_r = 0.5, control = list(metric = metric)
    ))
  )[["elapsed"]]
  draws <- aperm(extract(fit, pars = "lp__", include = FALSE, permuted = FALSE), c(2, 1, 3))
  list(name = paste(metric, "with a warm-up of", warmup), seconds = seconds, draws = draws)
}
runs <- list(run("diag_e", 300), run("dense_e", 1000))
jsonlite::write_json(list(compiling = compiling, runs = runs), given[3], auto_unbox = TRUE, digits = 8)
