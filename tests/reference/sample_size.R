# Writes sample_size.json. From the project's root: Rscript tests/reference/sample_size.R
# Each case has a calculation's plan keys, and R's unrounded size of the control arm.
library(pwr)
case <- function(size, ...) list(keys = list(...), size = size)
solve <- function(power_of, power, least = 4) uniroot(function(n) power_of(n) - power, c(least, 1e5), tol = 1e-11)$root
t_size <- function(...) power.t.test(..., tol = 1e-11)$n

# Farrington and Manning's variance, with the restricted risks found by search.
null_sd <- function(p0, p1, k, difference) {
  score <- function(q) (p0 - q) / (q * (1 - q)) + k * (p1 - q - difference) / ((q + difference) * (1 - q - difference))
  q <- uniroot(score, c(max(0, -difference), min(1, 1 - difference)) + c(1e-9, -1e-9), tol = 1e-13)$root
  sqrt(q * (1 - q) + (q + difference) * (1 - q - difference) / k)
}
score_size <- function(p0, p1, k, difference, alpha, power) {
  sd <- sqrt(p0 * (1 - p0) + p1 * (1 - p1) / k)
  ((qnorm(1 - alpha) * null_sd(p0, p1, k, difference) + qnorm(power) * sd) / (p1 - p0 - difference))^2
}

schoenfeld <- function(distance, k, alpha, power) (qnorm(1 - alpha) + qnorm(power))^2 * (1 + k)^2 / k / distance^2
seen <- function(hazard, loss, accrual, follow_up) {
  by_end <- function(end) sapply(end, function(e) integrate(function(t) dexp(t, hazard) * exp(-loss * t), 0, e)$value)
  integrate(by_end, follow_up, follow_up + accrual)$value / accrual
}
loss <- -log(0.9) / 12

cases <- list(
  case(t_size(delta = 2, sd = 5, power = 0.9), method = "two_means", quantiles = "t", difference = 2, sd = 5, power = 0.9),
  case(t_size(delta = 2, power = 0.8), method = "two_means", quantiles = "t", difference = -2, sd = 1),
  case(t_size(delta = 0.3, power = 0.8, sig.level = 0.025, alternative = "one.sided"),
       method = "two_means", quantiles = "t", type = "non_inferiority", difference = 0.1, margin = 0.4, sd = 1),
  case(solve(function(n) pwr.t2n.test(n, 2 * n, 0.5, 0.025, alternative = "greater")$power, 0.8),
       method = "two_means", quantiles = "t", difference = 0.5, sd = 1, allocation_ratio = 2),
  case(10 * t_size(delta = 0.5, sd = sqrt(0.05 + 0.95 / 10), power = 0.8),
       method = "two_means", quantiles = "t", difference = 0.5, sd = 1, cluster_size = 10, icc = 0.05),
  case(2 * pwr.norm.test(0.4 / sqrt(1 - 0.6^2), sig.level = 0.025, power = 0.8, alternative = "greater")$n,
       method = "two_means", difference = 0.4, sd = 1, baseline_correlation = 0.6),
  case(solve(function(n) pwr.2p2n.test(0.4, n, n / 2, 0.025, alternative = "greater")$power, 0.8),
       method = "two_means", difference = 0.4, sd = 1, allocation_ratio = 0.5),
  case(power.prop.test(p1 = 0.5, p2 = 0.75, power = 0.9, tol = 1e-11)$n,
       method = "two_proportions", control_risk = 0.5, treatment_risk = 0.75, power = 0.9),
  case(power.prop.test(p1 = 0.02, p2 = 0.01, power = 0.8, sig.level = 0.01, tol = 1e-11)$n,
       method = "two_proportions", control_risk = 0.02, treatment_risk = 0.01, alpha = 0.01),
  case(score_size(0.3, 0.15, 3, 0, 0.025, 0.8),
       method = "two_proportions", control_risk = 0.3, treatment_risk = 0.15, allocation_ratio = 3),
  case(score_size(0.9, 0.88, 2, -0.1, 0.025, 0.8), method = "two_proportions", type = "non_inferiority",
       control_risk = 0.9, treatment_risk = 0.88, margin = 0.1, better = "higher", allocation_ratio = 2),
  case((qnorm(0.975) + qnorm(0.8))^2 * 2 * 0.2 * 0.8 / 0.1^2, method = "two_proportions", type = "non_inferiority",
       control_risk = 0.2, treatment_risk = 0.2, margin = 0.1, better = "lower", test = "wald"),
  case(schoenfeld(log(0.7), 1, 0.025, 0.9) / (0.4 + 1 - 0.6^0.7),
       method = "log_rank", hazard_ratio = 0.7, control_risk = 0.4, power = 0.9),
  case(schoenfeld(log(1.3), 1, 0.025, 0.8) / (2 * pexp(6, log(2) / 4)),
       method = "log_rank", type = "non_inferiority", margin = 1.3, median_survival = 4, follow_up = 6),
  case(schoenfeld(log(0.75), 2, 0.025, 0.8) / (seen(log(2) / 18, loss, 24, 12) + 2 * seen(0.75 * log(2) / 18, loss, 24, 12)),
       method = "log_rank", hazard_ratio = 0.75, median_survival = 18, accrual = 24, follow_up = 12,
       loss_to_follow_up = 0.1, allocation_ratio = 2)
)
jsonlite::write_json(cases, "tests/reference/sample_size.json", auto_unbox = TRUE, digits = 9)
