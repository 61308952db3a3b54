// The model of docs/models.md, not centred. Season s has the strengths from 20 (s - 1) + 1.
data {
  int<lower=2> S;
  int<lower=0> N;
  int before[S - 1, 20];  // each team's number a season earlier, or 0
  int home[N];
  int away[N];
  int home_goals[N];
  int away_goals[N];
}
parameters {
  real<lower=0> lambda_home;
  real<lower=0> lambda_away;
  real<lower=0, upper=2> eta;
  real<lower=-2, upper=2> mu_promoted;
  real<lower=log(0.01), upper=0> log_sigma[2];
  vector[20] first;
  vector[20] z[S - 1];
}
transformed parameters {
  vector[20 * S] x;
  x[1:20] = first;
  for (s in 1:(S - 1)) {
    real total = 0;
    real stayers = 0;
    for (i in 1:20) {
      if (before[s, i] > 0) {
        total += x[20 * (s - 1) + before[s, i]];
        stayers += 1;
      }
    }
    for (i in 1:20) {
      x[20 * s + i] = before[s, i] > 0
          ? eta * (x[20 * (s - 1) + before[s, i]] - total / stayers) + exp(log_sigma[1]) * z[s, i]
          : mu_promoted + exp(log_sigma[2]) * z[s, i];
    }
  }
}
model {
  vector[N] edge = x[home] - x[away];
  lambda_home ~ gamma(5, 0.2);
  lambda_away ~ gamma(2, 1);
  first ~ normal(0, 2);
  target += normal_lpdf(mean(first) | 0, 0.02);  // nothing else depends on this level
  for (s in 1:(S - 1)) z[s] ~ std_normal();
  home_goals ~ poisson_log(log(lambda_home) + edge);
  away_goals ~ poisson_log(log(lambda_away) - edge);
}
generated quantities {
  vector[20] strength = tail(x, 20);
}
