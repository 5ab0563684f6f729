// The life cycle as capjax fits it by default, with the same parameters, priors and season.
functions {
  real eaten(real october, real annual_m, row_vector caught, real rate, real chalf) {
    real survival = exp(-annual_m / 24);
    real stock = october;
    real total = 0;
    for (month in 1:3)
      stock = fmax(stock * survival - caught[month], 0) * survival;
    for (month in 4:6) {
      real step_catch = caught[month] / 6;
      for (k in 1:6) {
        real squared;
        real taken;
        if (step_catch > 0) stock = fmax(stock - step_catch, 0);
        squared = square(stock);
        taken = fmin(rate * squared / (chalf + squared), stock);
        stock -= taken;
        total += taken;
      }
    }
    return total;
  }
}
data {
  int years;
  int seasons;
  vector[years - 1] log_survival;
  int place[seasons];
  vector[seasons] biomass;
  matrix[seasons, 6] catches;
  vector[seasons] ability;
  vector[seasons] consumption;
}
parameters {
  real<lower=0> cmax;
  real<lower=0> chalf;
  real<lower=0> sigma;
  real<lower=0> survey_sd;
  real<lower=0> median_m;
  real<lower=0> m_sd;
  real<lower=0, upper=1> rho;
  vector[years] u;
  vector[years] log_m;
}
model {
  vector[years] m = exp(log_m);
  vector[years] departure = log_m - log(median_m);
  vector[seasons] predicted;
  for (s in 1:seasons)
    predicted[s] = eaten(biomass[s] * exp(-u[place[s]]), m[place[s]], catches[s],
                         cmax * (ability[s] / 6), chalf);
  // The scales are written as reals: Stan 2.21 divides by an integer scale as an integer.
  cmax ~ lognormal(log(0.15), 1.0);
  chalf ~ lognormal(log(0.01), 2.0);
  sigma ~ lognormal(log(0.08), 1.0);
  survey_sd ~ lognormal(log(0.2), 0.5);
  median_m ~ lognormal(log(0.7), 0.5);
  m_sd ~ lognormal(log(0.5), 0.5);
  u ~ normal(0, survey_sd);
  departure[1] ~ normal(0, m_sd);
  departure[2:] ~ normal(rho * departure[:years - 1], m_sd * sqrt(1 - square(rho)));
  log_survival ~ normal(u[2:] - u[:years - 1] - m[:years - 1], 0.15);
  consumption ~ normal(predicted, sigma);
}
