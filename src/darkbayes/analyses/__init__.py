"""The questions that users ask. Only this layer sees both the analytic and the MCMC route."""
