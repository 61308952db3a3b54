// Three posteriors in one program, so that it is compiled once. The two that are not chosen are empty.
data {
  int<lower=0> J;  // schools
  vector[J] effect;
  vector[J] effect_error;
  int<lower=0> D;  // dimensions of the normal
  matrix[D, D] precision;
  int<lower=0> N;  // cases of the logistic regression
  int<lower=0> K;
  matrix[N, K] covariates;
  vector[N] response;
}
parameters {
  vector[min(J, 1)] mu;
  vector<lower=0>[min(J, 1)] tau;
  vector[J] z;
  vector[D] x;
  vector[K] b;
}
model {
  if (J > 0) {
    mu ~ normal(0, 5);
    tau ~ cauchy(0, 5);
    z ~ std_normal();
    effect ~ normal(mu[1] + tau[1] * z, effect_error);
  }
  if (D > 0) target += -dot_product(x, precision * x) / 2;
  if (N > 0) {
    vector[N] score = covariates * b;
    b ~ normal(0, 2.5);
    target += dot_product(response, score) - sum(log1p_exp(score));
  }
}
