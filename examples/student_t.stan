// Student-t random effects: x[i] = mu + lambda[i] + e[i], lambda[i] ~ student_t(nu, 0, tau).
// A t variable is a normal one whose precision w is gamma distributed, so given w the values are
// normal. The priors are those of normal random effects: flat in mu, the reference prior in tau.
data {
  int<lower=1> N;
  vector[N] u_all;  // the prior is built from all uncertainties, whichever rows are fitted
  int<lower=1> n;
  vector[n] x;
  vector[n] u;
  real<lower=0> nu;
}
parameters {
  real z;
  real<lower=0> tau;
  vector<lower=0>[n] w;
}
model {
  vector[n] variance = square(u) + square(tau) * inv(w);
  real scale = inv_sqrt(sum(inv(variance)));
  real mu = sum(x ./ variance) * square(scale) + z * scale;  // straightens out the funnel
  target += log(scale);                                      // the Jacobian of z -> mu
  target += log(tau) + log(sum(inv_square(square(u_all) + square(tau)))) / 2;
  w ~ gamma(nu / 2, nu / 2);
  x ~ normal(mu, sqrt(variance));
}
