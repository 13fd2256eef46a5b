// Random effects with a linear mean: x ~ normal(X beta, U + tau^2 I), with a flat prior on beta.
//
// The integral of this density is the marginal likelihood m(x[rows]), so every constant matters.
// Read random_effects.stan first: it is this program for X = 1.
functions {
  // The reference prior, tau * sqrt(trace((U + tau^2 I)^-2)), from the eigenvalues of U.
  // Other priors replace this body, and may use the other two arguments.
  real log_prior(real tau, real typical, vector lambda, matrix design) {
    return log(sum(inv_square(tau + lambda / tau))) / 2;
  }
}
data {
  int<lower=1> N;                       // all the measurements ...
  vector[N] x;
  matrix[N, N] U;                       // ... their covariance ...
  int<lower=1> P;
  matrix[N, P] X;                       // ... and their design
  int<lower=P, upper=N> n;              // those that are fitted: all, or a training sample
  array[n] int<lower=1, upper=N> rows;
  real<lower=0> tau_min;                // 0 and Infinity, unless the prior bounds tau
  real<lower=tau_min> tau_max;
}
transformed data {
  // The prior is built from the whole of U, also when only a training sample is fitted.
  vector[N] lambda = eigenvalues_sym(U);
  matrix[N, P] design = eigenvectors_sym(U)' * X;
  real typical = inv_sqrt(mean(inv(diagonal(U))));

  // Along the eigenvectors of their covariance, the fitted values are independent for every tau.
  matrix[n, n] rotation = eigenvectors_sym(U[rows, rows])';
  vector[n] variance = eigenvalues_sym(U[rows, rows]);
  matrix[n, P] columns = rotation * X[rows];
  vector[n] y = rotation * x[rows];

  real tau_unit = sqrt(min(variance + square(y)) + square(typical));  // to start the sampler
}
parameters {
  vector[P] z;
  real<lower=tau_min / tau_unit, upper=tau_max / tau_unit> tau_ratio;
}
transformed parameters {
  // In (beta, tau) a training posterior is a funnel, which NUTS cannot explore. Measuring beta from
  // its least-squares estimate, in units of that estimate's uncertainty, straightens it out.
  real tau = tau_unit * tau_ratio;
  vector[P] beta;
  real log_det_R;
  {
    matrix[n, P] weighted = diag_pre_multiply(inv(variance + square(tau)), columns);
    matrix[P, P] information = columns' * weighted;
    matrix[P, P] R = cholesky_decompose((information + information') / 2);
    // This solves R' beta = R \ (weighted' y) + z, which is the estimate if z is 0.
    beta = mdivide_right_tri_low((mdivide_left_tri_low(R, weighted' * y) + z)', R)';
    log_det_R = sum(log(diagonal(R)));
  }
}
model {
  target += normal_lpdf(y | columns * beta, sqrt(variance + square(tau)));
  target += log_prior(tau, typical, lambda, design);
  target += -log_det_R + log(tau_unit);  // the Jacobian of the change of variables
}
