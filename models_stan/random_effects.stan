// Random effects: x ~ normal(mu, U + tau^2 I), with a flat prior on mu.
//
// The integral of this density is the marginal likelihood m(x[rows]), so every constant
// matters. All terms are added to target, because CmdStan drops constants from a tilde statement.
functions {
  // The reference prior, tau * sqrt(trace((U + tau^2 I)^-2)), from the eigenvalues of U.
  // Other priors replace this body, and may use the other two arguments.
  real log_prior(real tau, real typical, vector lambda, vector weight) {
    return log(sum(inv_square(tau + lambda / tau))) / 2;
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
  // The prior is built from the whole of U, also when only a training sample is fitted.
  vector[N] lambda = eigenvalues_sym(U);
  vector[N] weight = square(eigenvectors_sym(U)' * rep_vector(1, N));
  real typical = inv_sqrt(mean(inv(diagonal(U))));

  // Along the eigenvectors of their covariance, the fitted values are independent for every tau.
  matrix[n, n] rotation = eigenvectors_sym(U[rows, rows])';
  vector[n] variance = eigenvalues_sym(U[rows, rows]);
  vector[n] ones = rotation * rep_vector(1, n);
  vector[n] y = rotation * (x[rows] - x[rows[1]]);

  real tau_unit = sqrt(mean(variance) + mean(square(y)));  // a rough size, to start the sampler
}
parameters {
  real z;
  real<lower=tau_min / tau_unit, upper=tau_max / tau_unit> tau_ratio;
}
transformed parameters {
  // In (mu, tau) a training posterior is a funnel, which NUTS cannot explore. Measuring mu from
  // its weighted mean, in units of that mean's uncertainty, straightens the funnel out.
  real tau = tau_unit * tau_ratio;
  real scale;
  real shift;
  {
    vector[n] w = ones ./ (variance + square(tau));
    scale = inv_sqrt(dot_product(w, ones));
    shift = dot_product(w, y) * square(scale) + z * scale;
  }
  real mu = x[rows[1]] + shift;
}
model {
  target += normal_lpdf(y | shift * ones, sqrt(variance + square(tau)));
  target += log_prior(tau, typical, lambda, weight);
  target += log(scale) + log(tau_unit);  // the Jacobian of (z, tau_ratio) -> (mu, tau)
}
