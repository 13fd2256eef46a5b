// Location-scale with a linear mean: x ~ normal(X beta, tau^2 U), with a flat prior on beta.
//
// The integral of this density is the marginal likelihood m(x[rows]), so every constant matters.
// Read location_scale.stan first: it is this program for X = 1.
functions {
  // The reference prior, 1 / tau. Other priors replace this body.
  real log_prior(real tau) {
    return -log(tau);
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
  // With U = L L', the values L \ x are independent and have standard deviation tau.
  matrix[n, n] L = cholesky_decompose(U[rows, rows]);
  matrix[n, P] columns = mdivide_left_tri_low(L, X[rows]);
  vector[n] y = mdivide_left_tri_low(L, x[rows]);
  real log_det_L = sum(log(diagonal(L)));

  // The least-squares estimate is centre, and its covariance is tau^2 root root'.
  matrix[P, P] R = cholesky_decompose(crossprod(columns));
  matrix[P, P] root = mdivide_left_tri_low(R, diag_matrix(rep_vector(1, P)))';
  vector[P] centre = root * (root' * (columns' * y));
  real log_det_root = -sum(log(diagonal(R)));
  real chi_squared = n > P ? dot_self(y - columns * centre) : 0;
  real tau_unit = chi_squared > 0 ? sqrt(chi_squared / (n - P)) : 1;  // to start the sampler
}
parameters {
  vector[P] z;
  real<lower=tau_min / tau_unit, upper=tau_max / tau_unit> tau_ratio;
}
transformed parameters {
  // In (beta, tau) a training posterior is a funnel, which NUTS cannot explore. Measuring beta from
  // its least-squares estimate, in units of that estimate's uncertainty, straightens it out.
  real tau = tau_unit * tau_ratio;
  vector[P] beta = centre + tau * (root * z);
}
model {
  target += normal_lpdf(y | columns * beta, tau);
  target += -log_det_L;
  target += log_prior(tau);
  target += P * log(tau) + log_det_root + log(tau_unit);  // the Jacobian of the change of variables
}
