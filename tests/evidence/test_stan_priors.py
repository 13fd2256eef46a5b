"""The mass of Stan priors as people write them, against closed forms. Nothing is sampled."""

import math
import re
from math import lgamma, log, pi

import numpy as np
import pytest
from scipy import integrate, stats

from darkbayes.analyses.evidence.prior_mass import find_prior_mass
from darkbayes.engines.stan.prior_terms import StanPriorTerms
from darkbayes.engines.stan.source import Program

LOG_2 = log(2)
DATA = {"n": 3, "y": [0.8, 1.9, 0.3], "k": [1, 2, 2], "scale": 2.5, "centres": [0.0, 1.0, 2.0]}
HEAD = "data { int n; vector[n] y; array[n] int k; real scale; vector[3] centres; }"
SEEN = "y ~ normal(0, s);"
S, P = "real<lower=0> s;", "real<lower=0, upper=1> p;"


def mass(parameters, model, transformed="", functions=""):
    code = f"""functions {{ {functions} }} {HEAD} parameters {{ {parameters} }}
    transformed parameters {{ {transformed} }} model {{ {model} }}"""
    return find_prior_mass(StanPriorTerms(Program.of(code), DATA))


def assert_mass(found, exact):
    assert not list(found.doubts())
    error = math.hypot(*(finding.error for finding in found.findings))
    assert error < 0.01
    assert found.log_mass == pytest.approx(exact, abs=1e-6 + 4 * error)


ONE_DIMENSION = {
    "half-normal": (S, "s ~ normal(0, 1);", -LOG_2),
    "half-Cauchy, very wide": (S, "s ~ cauchy(0, 1e12);", -LOG_2),
    "truncated already": (S, "s ~ normal(1, 2) T[0, ];", 0),
    "uniform beyond its bounds": (P, "p ~ uniform(0, 100);", -log(100)),
    "bounds alone": ("real<lower=-2, upper=5> a;", "", log(7)),
    "an edge inside the bounds": (S, "s ~ uniform(0, 100);", 0),
    "edges and no bounds": ("real a;", "a ~ uniform(500, 510);", 0),
    "a support that is not declared": ("real a;", "a ~ gamma(0.9, 3);", 0),
    "lcdf for lccdf": (
        S,
        "target += normal_lpdf(s | 2, 1) - normal_lcdf(0 | 2, 1);",
        stats.norm.logcdf(2) - stats.norm.logcdf(-2),
    ),
    "vague gamma": (S, "s ~ gamma(0.001, 0.001);", 0),
    "vague inverse gamma": (S, "s ~ inv_gamma(1e-4, 1e-4);", 0),
    "vague log-normal": (S, "s ~ lognormal(0, 1000);", 0),
    "beta that rounds onto its bound": (P, "p ~ beta(0.01, 0.02);", 0),
    "shifted gamma": ("real<lower=1> nu;", "nu ~ gamma(2, 0.1);", stats.gamma.logsf(0.1, 2)),
    "narrow and far": ("real a;", "a ~ student_t(3, 1e6, 1e-3);", 0),
    "very heavy tails": ("real a;", "a ~ student_t(0.05, 0, 1);", 0),
    "a kink": ("real<offset=3, multiplier=2> a;", "a ~ double_exponential(-7, 0.1);", 0),
    "two far modes": (
        "real a;",
        "target += log_mix(0.3, normal_lpdf(a | 0, 1), normal_lpdf(a | 200, 1));",
        0,
    ),
    "a narrow, far mode": (
        "real a;",
        "target += log_mix(0.3, normal_lpdf(a | 0, 1), normal_lpdf(a | 30, 0.001));",
        0,
    ),
    "spike and slab": (
        "real a;",
        "target += log_mix(0.5, normal_lpdf(a | 0, 1e-4), normal_lpdf(a | 0, 10));",
        0,
    ),
    "by hand": ("real a;", "target += -square(a) / 2;", log(2 * pi) / 2),
    "log-uniform by hand": ("real<lower=1, upper=100> a;", "target += -log(a);", log(log(100))),
    "of a function": ("real a;", "3 - 2 * a ~ normal(0, 1);", -LOG_2),
    "with its Jacobian": (S, "log(s) ~ normal(0, 1); target += -log(s);", 0),
    "without it": (S, "log(s) ~ normal(0, 1);", 0.5),
    "rejected": ("real a;", 'a ~ normal(0, 1); if (a < 1) reject("no");', stats.norm.logsf(1)),
}

SEVERAL = {
    "a thousand copies": ("vector<lower=0>[1000] v;", "v ~ student_t(3, 0, 2);", -1000 * LOG_2),
    "each its own": (
        "vector<lower=0>[3] v;",
        "v ~ normal(centres, scale);",
        stats.norm.logcdf([0, 0.4, 0.8]).sum(),
    ),
    "each its own edge": (
        "vector<lower=0>[3] v;",
        "for (i in 1:3) { v[i] ~ cauchy(0, 1); if (v[i] > i) target += negative_infinity(); }",
        np.log(np.arctan([1, 2, 3]) / pi).sum(),
    ),
    "hierarchical": (
        f"{S} real m; vector[40] v;",
        "v ~ student_t(4, m, s); s ~ cauchy(0, 5); m ~ normal(0, 100);",
        -LOG_2,
    ),
    "truncated, given parents": (
        f"vector<lower=0>[3] v; real m; {S}",
        "m ~ normal(0, 10); s ~ exponential(1); v ~ normal(m, s) T[0, ];",
        0,
    ),
    "positive multivariate t": (
        "vector<lower=0>[2] v;",
        "v ~ multi_student_t(3, [0, 0]', [[1, 0], [0, 1]]);",
        -2 * LOG_2,
    ),
    "correlated normal": (
        "array[5] vector[2] v;",
        "v ~ multi_normal([1, 2]', [[2, 1], [1, 1]]);",
        0,
    ),
    "ordered": ("ordered[4] v;", "v ~ cauchy(0, 2);", -log(24)),
    "Dirichlet": ("simplex[4] v;", "v ~ dirichlet([0.5, 1, 2, 3]');", 0),
    "flat simplex": ("simplex[5] v;", "", -lgamma(5)),
    "LKJ": ("cholesky_factor_corr[4] L;", "L ~ lkj_corr_cholesky(2);", 0),
    "flat correlations": ("corr_matrix[3] R;", "", log(pi**2 / 2)),
    "Wishart": ("cov_matrix[2] V;", "V ~ wishart(4, [[1, 0], [0, 2]]);", 0),
    "sum to zero": ("sum_to_zero_vector[4] v;", "v ~ normal(0, 1);", -log(2 * pi) / 2),
    "unit vector": ("unit_vector[3] v;", "target += -log(4 * pi());", log(pi / 2) / 2),
    "joint": ("real a, b;", "{a, b} ~ normal(0, 1); a - b ~ normal(0, 1);", -log(6 * pi) / 2),
    "tied by an edge alone": (
        "vector[2] v;",
        "v ~ logistic(0, 1); if (v[1] > v[2]) target += negative_infinity();",
        -LOG_2,
    ),
}

BESIDE_A_LIKELIHOOD = {
    "a constant in the statement": (S, "target += normal_lpdf(s | 0, 1) + log(2);" + SEEN, 0),
    "a constant by itself": (S, "s ~ normal(0, 1); target += log(2);" + SEEN, 0),
    "one statement for all": (
        S,
        "target += normal_lpdf(s | 0, 1) + normal_lpdf(y | 0, s) - normal_lccdf(0 | 0, 1);",
        0,
    ),
    "one constant for two": (
        "real<lower=0> s, t;",
        "s ~ normal(0, 1); t ~ cauchy(0, 1); target += 2 * log2();" + SEEN,
        0,
    ),
    "a normaliser that has parameters": (
        f"{S} real m; vector<lower=0>[n] v;",
        """s ~ lognormal(0, 0.5); m ~ normal(1, 1); v ~ normal(m, s); y ~ normal(v, 1);
        target += -n * log(Phi(m / s));""",
        0,
    ),
    "a likelihood by hand, with its constant": (
        S,
        """s ~ normal(0, 1); target += -n * log(s); target += -dot_self(y / s) / 2;
        target += -n * log(2 * pi()) / 2;""",
        -LOG_2,
    ),
    "the Jacobian of the data": (
        S,
        "s ~ normal(0, 1); log(y) ~ normal(0, s); target += -log(y);",
        -LOG_2,
    ),
    "residuals": ("real m;", "vector[n] e = y - m; m ~ normal(0, 9); e ~ normal(0, 1);", 0),
    "censoring": (
        "real<lower=0, upper=5> s;",
        "target += 2 * normal_lccdf(3 | 0, s);" + SEEN,
        log(5),
    ),
    "a truncated likelihood": (
        "real<lower=0, upper=5> s;",
        "target += normal_lpdf(y | 1, s) - n * normal_lccdf(0 | 1, s);",
        log(5),
    ),
    "data that only index": ("simplex[2] v;", "for (i in 1:n) target += log(v[k[i]]);", 0),
    "data typed in": (P, "p ~ uniform(0, 4); 7 ~ binomial(10, p);", -log(4)),
    "a scale from the data": (S, "s ~ normal(0, sd(y));" + SEEN, -LOG_2),
    "a bound from data that are not observed": (
        "vector<lower=centres[2]>[n] v;",
        "v ~ exponential(1); y ~ normal(v, 1);",
        -3,
    ),
    "a bound from the observations that the prior has too": (
        "real<lower=0, upper=min(y)> t;",
        "t ~ uniform(0, min(y)); y ~ normal(t, 1);",
        0,
    ),
    "a switch": (
        S,
        "if (n > 9) s ~ exponential(1); else s ~ normal(0, scale); print(s);" + SEEN,
        -LOG_2,
    ),
    "a loop over elements": (
        "array[2] real<lower=0> v;",
        "for (e in v) e ~ normal(0, 1); y ~ normal(v[1], v[2]);",
        -2 * LOG_2,
    ),
}
CASES = ONE_DIMENSION | SEVERAL | BESIDE_A_LIKELIHOOD


@pytest.mark.parametrize("case", CASES)
def test_the_mass(case):
    parameters, model, exact = CASES[case]
    assert_mass(mass(parameters, model), exact)


def test_the_collector_of_brms_is_looked_through():
    transformed = """real lprior = 0;
    lprior += student_t_lpdf(s | 3, 0, 2.5) - 1 * student_t_lccdf(0 | 3, 0, 2.5);
    lprior += normal_lpdf(t | 0, 1);"""
    found = mass("real<lower=0> s, t;", "target += lprior;" + SEEN, transformed)
    assert {f.names: round(f.log_mass, 6) for f in found.findings} == {("s",): 0, ("t",): -0.693147}


def test_a_constraint_on_a_transformed_parameter_cuts_the_prior_only_if_it_can_fail():
    model = "a ~ normal(0, 1); b ~ normal(1, 1); y ~ normal(d, 1);"
    assert_mass(mass("real a, b;", model, "real<lower=0> d = b - a;"), stats.norm.logcdf(0.5**0.5))
    assert mass("real a, b;", model, "real<lower=0> d = exp(b - a);").log_mass == 0


def test_functions_are_followed():
    functions = """
    real own_lpdf(real x) { return -x^4; }
    void priors_lp(real x) { x ~ normal(0, 1); }
    real fit(vector v, real w) { return normal_lpdf(v | 0, w); }
    real part_lpmf(array[] int k, int i, int j, real w) { return poisson_lupmf(k | w); }"""
    model = "a ~ own(); priors_lp(s); target += fit(y, s) + reduce_sum(part_lupmf, k, 1, s);"
    quartic, _ = integrate.quad(lambda x: math.exp(-(x**4)), -9, 9)
    assert_mass(mass(f"real a; {S}", model, functions=functions), log(quartic) - LOG_2)


@pytest.mark.parametrize(
    ("parameters", "model"),
    [
        ("real a;", ""),
        (S, ""),
        (S, "target += -log(s);"),
        ("real<lower=1> a;", "target += -log(a);"),
        (P, "target += -log(p) - log1m(p);"),
        ("real a;", "target += -log1p(square(a)) / 2;"),
        ("vector[3] v;", "v[1:2] ~ normal(0, 1);"),
        ("vector[5] v;", "v[2:5] ~ student_t(3, v[1:4], 1);"),
        ("vector[3] v;", "target += -dot_self(v[k] - v[{2, 3, 1}]) / 2;" + "y ~ normal(v, 1);"),
        ("real a, b;", "a - 2 * b ~ normal(0, 1);"),
        ("ordered[2] v;", ""),
    ],
)
def test_an_improper_prior(parameters, model):
    assert mass(parameters, model).log_mass == math.inf


@pytest.mark.parametrize(
    ("parameters", "model", "doubt"),
    [
        (f"real m; {S}", "m ~ normal(0, 1); s ~ normal(m, 1);", "s was not .* depends on m"),
        (f"{P} real<lower=0, upper=p> q;", "", "q was not .* depends on p"),
        (  # it depends on m only far from where Stan would start
            "real m; real<lower=-50, upper=50> a;",
            "m ~ normal(0, 100); a ~ normal(m, 1);",
            "depends on m",
        ),
        ("real m;", "m ~ normal(0, 9); m ~ normal(y[1], 1);", "may be part of it"),
        ("real m;", "target += normal_lpdf(m | y, 1);", "may be part of it"),
        (P, "target += normal_lpdf(y | 0, p) + log(p);", "may be part of it"),
        (
            "vector[2] v;",
            "target += log_mix(0.5, normal_lpdf(v | 0, 1), normal_lpdf(v | 30, 0.1));",
            "it is a mixture",
        ),
        (P, "y - p ~ normal(0, 1);", "may be part of it"),
        (P, "p ~ beta(1, 1); target += 7 * log(p);", r"unclear whether `7 \* log\(p\)`"),
        (S, "s ~ normal(0, 1); target += 0.3;" + SEEN, "unclear whether `0.3`"),
        ("real<lower=max(y)> u;", "u ~ exponential(1); y ~ uniform(0, u);", "observations set"),
        (
            "real<lower=max(y)> u;",
            "u ~ exponential(1); target += -n * log(u);",
            r"observations set .* -1\.9000",
        ),
        ("simplex[200] v;", "v ~ dirichlet(rep_vector(2, 200));", "199 coordinates"),
    ],
)
def test_a_mass_that_is_undecided(parameters, model, doubt):
    found = mass(parameters, model)
    assert math.isnan(found.log_mass)
    assert re.search(doubt, " ".join(found.doubts()))
