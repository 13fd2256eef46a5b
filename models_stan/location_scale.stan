// Location-scale: x ~ normal(mu, tau^2 U), with a flat prior on mu.
//
// The integral of this density is the marginal likelihood m(x[rows]), so every constant
// matters. All terms are added to target, because CmdStan drops constants from a tilde statement.
functions {
  // The reference prior, 1 / tau. Other priors replace this body.
  real log_prior(real tau) {
    return -log(tau);
  }
}
data {
  int<lower=1> N;                       // all the measurements ...
  vector[N] x;
  matrix[N, N] U;                       // ... and their covariance
  int<lower=1, upper=N> n;              // those that are fitted: all, or a training sample
  array[n] int<lower=1, upper=N> rows;  // the most precise first, for exact differences
  real<lower=0> tau_min;                // 0 and Infinity, unless the prior bounds tau
  real<lower=tau_min> tau_max;
}
transformed data {
  // With U = L L', the values L \ x are independent and have standard deviation tau.
  matrix[n, n] L = cholesky_decompose(U[rows, rows]);
  vector[n] ones = mdivide_left_tri_low(L, rep_vector(1, n));
  vector[n] y = mdivide_left_tri_low(L, x[rows] - x[rows[1]]);
  real log_det_L = sum(log(diagonal(L)));

  real precision = dot_self(ones);
  real centre = dot_product(ones, y) / precision;  // the weighted mean
  real chi_squared = dot_self(y - centre * ones);
  real tau_unit = chi_squared > 0 ? sqrt(chi_squared / n) : 1;  // to start the sampler
}
parameters {
  real z;
  real<lower=tau_min / tau_unit, upper=tau_max / tau_unit> tau_ratio;
}
transformed parameters {
  // In (mu, tau) a training posterior is a funnel, which NUTS cannot explore. Measuring mu from
  // its weighted mean, in units of that mean's uncertainty, straightens the funnel out.
  real tau = tau_unit * tau_ratio;
  real scale = tau / sqrt(precision);
  real shift = centre + z * scale;
  real mu = x[rows[1]] + shift;
}
model {
  target += normal_lpdf(y | shift * ones, tau);
  target += -log_det_L;
  target += log_prior(tau);
  target += log(scale) + log(tau_unit);  // the Jacobian of (z, tau_ratio) -> (mu, tau)
}
