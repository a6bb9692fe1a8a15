# Writes survival.json. From the project's root:
#   python -m tests.methods.survival.trials FOLDER && Rscript tests/reference/survival.R FOLDER
suppressMessages({library(survival); library(cmprsk)})
none <- setNames(list(), character())
entry <- function(quantity, arm = NULL, given = none, ...) list(list(quantity = quantity, arm = arm, given = given, ...))
each <- function(values, f) do.call(c, lapply(values, f))
treated <- c("low", "high"); times <- c(4, 12)
pair <- function(d, arm) droplevels(d[d$arm %in% c("control", arm), ])
ratios <- function(quantity, b, v) each(1:2, function(k) entry(quantity, treated[k], estimate = exp(b[[k]]), se = sqrt(v[k, k])))

curves <- function(d) c(
  each(levels(d$arm), function(arm) {
    own <- d[d$arm == arm, ]
    fit <- survfit(Surv(time, status == 1) ~ 1, own, conf.type = "log-log")
    at <- summary(fit, times = times); median <- quantile(fit, 0.5); mean <- summary(fit, rmean = 18)$table
    c(each(1:2, function(k) entry("survival", arm, list(time = times[k]), estimate = at$surv[k], se = at$std.err[k],
                                  lower = at$lower[k], upper = at$upper[k], n = at$n.risk[k])),
      entry("median_time", arm, estimate = median$quantile[[1]], lower = median$lower[[1]], upper = median$upper[[1]]),
      entry("restricted_mean", arm, estimate = mean[["rmean"]], se = mean[["se(rmean)"]]),
      entry("median_follow_up", arm, estimate = quantile(survfit(Surv(time, status == 0) ~ 1, own), 0.5)$quantile[[1]]))
  }),
  each(treated, function(arm)
    entry("log_rank", arm, estimate = survdiff(Surv(time, status == 1) ~ arm + strata(site), pair(d, arm))$chisq)))

incidence <- function(d) c(
  each(levels(d$arm), function(arm) {
    at <- summary(survfit(Surv(time, factor(status)) ~ 1, d[d$arm == arm, ]), times = times)
    each(1:2, function(k) each(1:2, function(cause)
      entry(c("cumulative_incidence", "competing_incidence")[cause], arm, list(time = times[k]),
            estimate = at$pstate[k, cause + 1], se = at$std.err[k, cause + 1])))
  }),
  each(treated, function(arm) {
    test <- with(pair(d, arm), cuminc(time, status, arm, strata = site))$Tests
    entry("gray_test", arm, estimate = test[1, "stat"], p = test[1, "pv"])
  }))

cox <- function(fit, trend = TRUE) {
  tests <- if (trend) cox.zph(fit)$table
  c(ratios("hazard_ratio", coef(fit), vcov(fit)), entry("log_likelihood", estimate = fit$loglik[2]),
    each(rownames(tests), function(term)
      entry("proportional_hazards_test", NULL, if (term == "GLOBAL") none else list(term = term),
            estimate = tests[term, "chisq"], p = tests[term, "p"])))
}

frail <- function(d) {
  fit <- coxph(Surv(time, status == 1) ~ arm + x + frailty(group, sparse = FALSE, eps = 1e-10), d, outer.max = 100)
  c(ratios("hazard_ratio", coef(fit), vcov(fit)), entry("frailty_variance", estimate = fit$history[[1]]$theta),
    entry("log_likelihood", estimate = fit$history[[1]]$c.loglik))
}

jackknife <- function(d) {
  b <- function(d) coef(coxph(Surv(time, status == 1) ~ arm + x, d))
  left_out <- t(sapply(1:24, function(g) b(d[d$group != g, ])))
  ratios("hazard_ratio", b(d), cov(left_out) * 23^2 / 24)
}

subgroups <- function(d) {
  fit <- coxph(Surv(time, status == 1) ~ site + site:arm + x, d)
  each(treated, function(arm) each(levels(d$site), function(site) {
    term <- paste0("site", site, ":arm", arm)
    entry("hazard_ratio", arm, list(subgroup = "site", level = site), estimate = exp(coef(fit)[[term]]),
          se = sqrt(vcov(fit)[term, term]))
  }))
}

of_trial <- function(name) {
  d <- read.csv(file.path(commandArgs(TRUE)[1], paste0(name, ".csv")), stringsAsFactors = TRUE)
  d$arm <- factor(d$arm, c("control", treated))
  gray <- crr(d$time, d$status, model.matrix(~ arm + x, d)[, -1], gtol = 1e-12, maxiter = 50)
  list(
    curves = curves(d), incidence = incidence(d), frailty = frail(d), jackknife = jackknife(d), subgroups = subgroups(d),
    efron = cox(coxph(Surv(time, status == 1) ~ arm + x + site, d, model = TRUE)),
    breslow = cox(coxph(Surv(time, status == 1) ~ arm + x + strata(site), d, ties = "breslow", model = TRUE)),
    sandwich = cox(coxph(Surv(time, status == 1) ~ arm + x + strata(site), d, robust = TRUE), FALSE),
    clustered = cox(coxph(Surv(time, status == 1) ~ arm + x, d, cluster = group), FALSE),
    fine_gray = ratios("subdistribution_hazard_ratio", gray$coef, gray$var))
}
found <- sapply(c("exact", "tied"), of_trial, simplify = FALSE)
jsonlite::write_json(found, "tests/reference/survival.json", auto_unbox = TRUE, digits = 10, null = "null", na = "null")
