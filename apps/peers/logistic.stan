data {
  int<lower=0> N;
  int<lower=1> K;
  matrix[N, K] x;
  array[N] int<lower=0, upper=1> y;
}
parameters {
  vector[K] b;
}
model {
  b ~ normal(0, 2.5);
  y ~ bernoulli_logit_glm(x, 0, b);
}
