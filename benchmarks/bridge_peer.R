# R's bridgesampling on draws from a file, for the benchmarks.
#
# Rscript bridge_peer.R                                  lists the targets
# Rscript bridge_peer.R TARGET METHOD FILE RUNS N DIM    writes the estimate and CPU seconds of each
#                                                        run to FILE.out
#
# The target "piped" writes points to standard output, and reads their log densities back.

if (!requireNamespace("bridgesampling", quietly = TRUE)) quit()

location_scale <- function(n) {
  function(x, data) -n * x[2] - (n - 1 + n * x[1]^2) * exp(-2 * x[2]) / 2
}
log_gamma <- function(x, data) sum(2 * x - exp(x))
banana <- function(x, data) {
  parent <- x[c(FALSE, TRUE)]
  sum(dnorm(parent, log = TRUE), dnorm(x[c(TRUE, FALSE)], parent^2, log = TRUE))
}

targets <- list(
  "location-scale-16" = location_scale(16),
  "location-scale-2" = location_scale(2),
  "student-5" = function(x, data) -4 * log1p(sum(x^2) / 3),
  "log-gamma-10" = log_gamma,
  "log-gamma-50" = log_gamma,
  "banana-2" = banana,
  "banana-10" = banana,
  "funnel-10" = function(x, data) {
    sum(dnorm(x[-10], 0, exp(x[10] / 2), log = TRUE), dnorm(x[10], 0, 3, log = TRUE))
  },
  "dirichlet-8" = function(x, data) 2 * (sum(x) - 9 * log1p(sum(exp(x))))
)

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) == 0) {
  cat(names(targets), sep = "\n")
  quit()
}

if (arguments[1] == "piped") {
  questions <- file("/dev/stdout", "wb", raw = TRUE)
  answers <- file("stdin", "rb")
  # The package applies this to the rows of a matrix. At the first row, ask about all of them.
  targets$piped <- function(x, data) {
    loop <- parent.frame()
    if (loop$i == 1) {
      writeBin(c(length(loop$newX), as.double(loop$newX)), questions)
      flush(questions)
      answered <<- readBin(answers, "double", ncol(loop$newX))
    }
    answered[loop$i]
  }
}

sizes <- as.integer(arguments[4:6])
columns <- paste0("x", seq_len(sizes[3]))
upper <- setNames(rep(Inf, sizes[3]), columns)
input <- file(arguments[3], "rb")
set.seed(1)
for (run in seq_len(sizes[1])) {
  values <- readBin(input, "double", sizes[2] * sizes[3])
  draws <- matrix(values, ncol = sizes[3], byrow = TRUE, dimnames = list(NULL, columns))
  time <- system.time(
    fit <- bridgesampling::bridge_sampler(
      draws,
      log_posterior = targets[[arguments[1]]], data = NULL, lb = -upper, ub = upper,
      method = arguments[2], silent = TRUE
    ),
    gcFirst = FALSE
  )
  cat(
    sprintf("%.12g %.4f\n", fit$logml, time[["user.self"]] + time[["sys.self"]]),
    file = paste0(arguments[3], ".out"), append = TRUE
  )
}
close(input)
