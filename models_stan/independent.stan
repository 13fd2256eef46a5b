// Any model of independent values: x[i] - mu has the density log_density, and mu a flat prior.
//
// The integral of this density is the marginal likelihood m(x[rows]), so every constant matters.
// As it stands this is the Student-t scale model. Other models replace the two function bodies.
functions {
  // The log density of a residual r, given its uncertainty u and that one's degrees of freedom.
  real log_density(real r, real u, real tau, real dof) {
    return student_t_lpdf(r | 4, 0, tau * u);
  }

  // The prior on tau. It may use the other arguments, which describe all the uncertainties.
  real log_prior(real tau, real typical, vector lambda, vector weight) {
    return -log(tau);
  }

  real median(vector v) {
    vector[size(v)] sorted = sort_asc(v);
    return (sorted[(size(v) + 1) %/% 2] + sorted[size(v) %/% 2 + 1]) / 2;
  }
}
data {
  int<lower=1> N;                       // all the measurements ...
  vector[N] x;
  vector<lower=0>[N] u;                 // ... their uncertainties ...
  vector<lower=0>[N] dof;               // ... and the degrees of freedom of those
  int<lower=1, upper=N> n;              // those that are fitted: all, or a training sample
  array[n] int<lower=1, upper=N> rows;  // the most precise first, for exact differences
  real<lower=0> tau_min;                // 0 and Infinity, unless the prior bounds tau
  real<lower=tau_min> tau_max;
  int<lower=0, upper=1> is_factor;      // whether tau multiplies the uncertainties, or adds to them
  real tau_power;                       // tau is in the unit of x, raised to this power
}
transformed data {
  // The prior is built from all the uncertainties in the unit of tau. A factor sees only one size.
  int K = is_factor ? 1 : N;
  vector[N] size_in_tau = exp(tau_power * log(u));
  real typical = is_factor ? inv_sqrt(mean(inv_square(u))) ^ tau_power
                 : inv_sqrt(mean(inv_square(size_in_tau)));
  vector[K] lambda = rep_vector(square(typical), K);
  vector[K] weight = rep_vector(1, K);
  if (!is_factor) {
    lambda = square(size_in_tau);
    weight = square(size_in_tau ./ u);
  }

  // The rest only helps the sampler. Roughly, a value has the variance fixed + tau^2 * per_tau,
  // where fixed is raised for a value so far out that it should not draw the mean towards itself.
  vector[n] y = x[rows] - x[rows[1]];
  vector[n] squared = square(y - median(y));
  vector[n] per_tau = square(u[rows] ./ size_in_tau[rows]);
  vector[n] fixed = (1 - is_factor) * square(u[rows]);
  real spread = median(squared) + median(fixed);
  real tau_unit = spread > 0 ? sqrt(spread / median(per_tau)) : typical;
  for (i in 1:n) {
    fixed[i] += fmax(squared[i] - 25 * spread, 0);
  }
}
parameters {
  real z;
  real<lower=tau_min / tau_unit, upper=tau_max / tau_unit> tau_ratio;
}
transformed parameters {
  // In (mu, tau) a training posterior is a funnel, which NUTS cannot explore. Measuring mu from
  // a weighted mean, in units of that mean's uncertainty, straightens the funnel out.
  real tau = tau_unit * tau_ratio;
  real scale;
  real shift;
  {
    vector[n] w = inv(fixed + square(tau) * per_tau);
    scale = inv_sqrt(sum(w));
    shift = dot_product(w, y) * square(scale) + z * scale;
  }
  real mu = x[rows[1]] + shift;
}
model {
  for (i in 1:n) {
    target += log_density(y[i] - shift, u[rows[i]], tau, dof[rows[i]]);
  }
  target += log_prior(tau, typical, lambda, weight);
  target += log(scale) + log(tau_unit);  // the Jacobian of (z, tau_ratio) -> (mu, tau)
}
