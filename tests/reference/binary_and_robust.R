# Writes binary_and_robust.json. From the project's root:
#   python -m tests.binary_trials FOLDER && Rscript tests/reference/binary_and_robust.R FOLDER
suppressMessages({library(geepack); library(sandwich); library(clubSandwich); library(AER); library(brglm2)
                  library(metafor); library(glmmTMB)})
d <- na.omit(read.csv(file.path(commandArgs(TRUE)[1], "clustered.csv"), stringsAsFactors = TRUE))
d$arm <- factor(d$arm, c("control", "low", "high")); d$visit <- factor(d$visit, c("w2", "w4", "w8", "w12"))
last <- d[d$visit == "w12", ]
tight <- glm.control(1e-14, 200)
entry <- function(quantity, ..., arm = "high", visit = "w12") list(list(quantity = quantity, arm = arm, visit = visit, ...))
effect <- function(quantity, b, v, term = "armhigh", ...) {
  entry(quantity, estimate = (if (grepl("ratio", quantity)) exp else c)(b[[term]]), se = sqrt(v[term, term]), ...)
}
out <- list()

# Mantel-Haenszel estimates over site by sex.
two <- droplevels(last[last$arm != "low", ])
cells <- with(two, table(factor(arm, c("high", "control")), factor(event, 1:0), interaction(site, sex)))
pooled <- function(measure) rma.mh(cells[1, 1, ], cells[1, 2, ], cells[2, 1, ], cells[2, 2, ], measure = measure, drop00 = FALSE)
test <- mantelhaen.test(cells, correct = FALSE)
out$strata <- c(with(pooled("RD"), entry("risk_difference", estimate = b[[1]], se = se)),
                with(pooled("RR"), entry("risk_ratio", estimate = exp(b[[1]]), se = se)),
                entry("odds_ratio", estimate = test$estimate[[1]], lower = test$conf.int[1], upper = test$conf.int[2]),
                entry("cochran_mantel_haenszel", estimate = test$statistic[[1]], p = test$p.value))

# Standardised risks, by the variance of Ye and others (2023) in RobinCar's form.
under_each_arm <- function(data, predict) sapply(levels(data$arm), function(a) predict(transform(data, arm = factor(a, levels(arm)))))
compared <- function(risks, v, quantities) c(
  entry("proportion", estimate = risks[[3]], se = sqrt(v[3, 3])),
  if ("risk_difference" %in% quantities) entry("risk_difference", estimate = risks[[3]] - risks[[1]], se = sqrt(v[1, 1] + v[3, 3] - 2 * v[1, 3])),
  if ("risk_ratio" %in% quantities) entry("risk_ratio", estimate = risks[[3]] / risks[[1]],
    se = sqrt(v[1, 1] / risks[[1]]^2 + v[3, 3] / risks[[3]]^2 - 2 * v[1, 3] / risks[[1]] / risks[[3]])))
standardised <- function(fit, data) {
  p <- under_each_arm(data, function(new) predict(fit, new, type = "response"))
  with_y <- t(sapply(levels(data$arm), function(a) cov(data$event[data$arm == a], p[data$arm == a, ])))
  of_y <- tapply(data$event, data$arm, var)
  of_y[of_y == 0] <- (colMeans(p) * (1 - colMeans(p)))[of_y == 0]
  own <- (of_y + diag(var(p)) - 2 * diag(with_y)) / table(data$arm)
  compared(colMeans(p), diag(c(own)) + (with_y + t(with_y) - var(p)) / nrow(data), c("risk_difference", "risk_ratio"))
}
fit <- glm(event ~ arm + age + site, binomial, last, control = tight)
out$logistic <- c(effect("odds_ratio", coef(fit), vcov(fit)), standardised(fit, last))
out$logistic_interaction <- standardised(glm(event ~ arm * age + sex, binomial, last, control = tight), last)
none <- transform(last, event = ifelse(arm == "high", 0, event))
fit <- glm(event ~ arm + age + site, binomial, none, method = "brglmFit", type = "AS_mean", epsilon = 1e-12, maxit = 500)
out$firth <- c(effect("odds_ratio", coef(fit), vcov(fit)), standardised(fit, none))
empty <- transform(last, event = ifelse(site == "D", 0, event))
fit <- suppressWarnings(glm(event ~ arm + age + site, binomial, empty, control = tight))
out$empty_site <- c(effect("odds_ratio", coef(fit), vcov(fit)), standardised(fit, empty))

# Links, and sandwich errors for models without random effects.
names <- c(logit = "odds_ratio", log = "risk_ratio", identity = "risk_difference", cloglog = "hazard_ratio")
for (link in names(names)) {
  fit <- glm(event ~ arm + sex + visit, binomial(link), d, mustart = rep(mean(d$event), nrow(d)), control = tight)
  out[[paste0("glm_", link)]] <- c(effect(names[[link]], coef(fit), vcov(fit)),
                                   entry("log_likelihood", estimate = c(logLik(fit)), arm = NULL, visit = NULL))
}
fit <- glmmTMB(event ~ arm + age + (1 | group), d, binomial("cloglog"))
out$cloglog_mixed <- effect("hazard_ratio", fixef(fit)$cond, vcov(fit)$cond)
plain <- function(fit, unit) sandwich::vcovCL(fit, unit, type = "HC0", cadjust = FALSE)
fit <- glm(count ~ arm + age + visit, poisson, d, control = tight)
out$poisson_sandwich <- effect("ratio", coef(fit), plain(fit, d$id))
out$poisson_mancl_derouen <- effect("ratio", coef(fit), vcovCR(fit, d$group, "CR3"), df = 15)
by_scores <- function(each, b, unit) {  # `each` gives every observation's log likelihood
  bread <- solve(numDeriv::hessian(function(b) sum(each(b)), b))
  v <- bread %*% crossprod(rowsum(numDeriv::jacobian(each, b), unit)) %*% bread
  structure(v, dimnames = list(names(b), names(b)))
}
fit <- MASS::glm.nb(count ~ arm + visit, d, control = tight); b <- c(coef(fit), size = fit$theta)
each <- function(b) dnbinom(d$count, size = b[["size"]], mu = exp(model.matrix(fit) %*% head(b, -1)), log = TRUE)
out$negative_binomial_sandwich <- effect("ratio", b, by_scores(each, b, d$group))
fit <- MASS::polr(ordered(grade) ~ arm + sex + visit, d, Hess = TRUE, control = list(reltol = 1e-14))
out$ordinal_sandwich <- effect("odds_ratio", coef(fit), plain(fit, d$group))

# Estimating equations. geepack's unstructured correlation needs every visit, so it gets those who have them.
gee <- function(formula, family, data, unit, ...) {
  data$unit <- data[[unit]]; data$wave <- as.integer(data$visit)
  geeglm(formula, family, data, id = unit, control = geese.control(epsilon = 1e-12, maxit = 200), ...)
}
robust <- function(fit) structure(fit$geese$vbeta, dimnames = rep(list(names(coef(fit))), 2))
alpha <- function(fit, ...) entry("working_correlation", estimate = fit$geese$alpha[[1]], arm = NULL, visit = NULL)
fit <- gee(event ~ arm + age + visit, binomial, d, "id", corstr = "exchangeable")
people <- transform(d[!duplicated(d$id), ], visit = factor("w12", levels(d$visit)))
risks <- function(b) colMeans(under_each_arm(people, function(new) plogis(model.matrix(~ arm + age + visit, new) %*% b)))
slopes <- numDeriv::jacobian(risks, coef(fit))
out$gee_exchangeable <- c(effect("odds_ratio", coef(fit), robust(fit)), alpha(fit),
                          compared(risks(coef(fit)), slopes %*% robust(fit) %*% t(slopes), c("risk_difference", "risk_ratio")))
fit <- geeglm(count ~ arm + age + visit, poisson, d, id = id, waves = as.integer(visit), corstr = "ar1",
              control = geese.control(epsilon = 1e-12, maxit = 200))
out$gee_ar1 <- effect("ratio", coef(fit), robust(fit))
fit <- gee(score ~ arm + age + visit, gaussian, d[ave(d$id, d$id, FUN = length) == 4, ], "id", corstr = "unstructured")
out$gee_unstructured <- effect("difference", coef(fit), robust(fit))
fit <- gee(score ~ arm + age + visit, Gamma("log"), d, "id", corstr = "exchangeable")
out$gee_gamma <- effect("ratio", coef(fit), robust(fit))
for (link in c("log", "identity", "cloglog")) {
  fit <- gee(event ~ arm + sex, binomial(link), last, "group", corstr = "exchangeable")
  out[[paste0("gee_", link)]] <- c(effect(names[[link]], coef(fit), robust(fit)), alpha(fit))
}

# The corrections as their papers write them, with each cluster's whole matrices.
fit <- gee(event ~ arm + age, binomial, last, "group", corstr = "exchangeable")
parts <- lapply(split(seq_len(nrow(last)), last$group), function(rows) {
  mu <- c(fitted(fit))[rows]; sd <- sqrt(mu * (1 - mu)); rho <- fit$geese$alpha
  list(D = model.matrix(fit)[rows, , drop = FALSE] * sd^2, r = last$event[rows] - mu,
       W = solve(outer(sd, sd) * (diag(1 - rho, length(rows)) + rho)))
})
bread <- solve(Reduce(`+`, lapply(parts, with, t(D) %*% W %*% D)))
power <- function(m, k) with(eigen(m), Re(vectors %*% (values^k * solve(vectors))))
scores <- list(
  mancl_derouen = function(p) with(p, t(D) %*% W %*% solve(diag(length(r)) - D %*% bread %*% t(D) %*% W, r)),
  kauermann_carroll = function(p) with(p, t(D) %*% W %*% power(diag(length(r)) - D %*% bread %*% t(D) %*% W, -0.5) %*% r),
  fay_graubard = function(p) with(p, t(D) %*% W %*% r / sqrt(1 - pmin(0.75, diag(t(D) %*% W %*% D %*% bread)))))
for (name in names(scores)) {
  out[[name]] <- effect("odds_ratio", coef(fit), bread %*% tcrossprod(sapply(parts, scores[[name]])) %*% bread, df = 15)
}

# Least squares, in one stage and in two.
satterthwaite <- function(fit, unit, term) coef_test(fit, "CR2", cluster = unit)[term, "df_Satt"]
fit <- lm(score ~ arm + age + site, last)
for (type in 0:3) out[[paste0("hc", type)]] <- effect("difference", coef(fit), vcovHC(fit, paste0("HC", type)), df = fit$df.residual)
out$cr2 <- effect("difference", coef(fit), vcovCR(fit, last$group, "CR2"), df = satterthwaite(fit, last$group, "armhigh"))
fit <- lm(score ~ arm + age + site, last)
out$cr2_within <- effect("difference", coef(fit), vcovCR(fit, last$site, "CR2"), df = satterthwaite(fit, last$site, "armhigh"))
last$low <- with(last, (arm == "low") * (sessions >= 5)); last$high <- with(last, (arm == "high") * (sessions >= 5))
fit <- ivreg(score ~ low + high + age | arm + age, data = last, x = TRUE)
first <- lm(high ~ arm + age, last)
strength <- function(v) c(effect("complier_share", coef(first), v), entry("first_stage_f", estimate = coef(first)[["armhigh"]]^2 / v["armhigh", "armhigh"]))
out$complier_model <- c(effect("complier_difference", coef(fit), vcov(fit), "high", df = fit$df.residual), strength(vcov(first)))
out$complier_hc1 <- c(effect("complier_difference", coef(fit), vcovHC(fit, "HC1"), "high"), strength(vcovHC(first, "HC1")))
out$complier_cr2 <- effect("complier_difference", coef(fit), vcovCR(fit, last$group, "CR2"), "high", df = satterthwaite(fit, last$group, "high"))
crossed <- transform(two, taken = as.numeric(sessions >= 5 | id %% 7 == 0))
fit <- ivreg(score ~ taken + age | arm + age, data = crossed)
out$complier_crossed <- effect("complier_difference", coef(fit), vcov(fit), "taken")

lines <- sapply(names(out), function(name) sprintf(' "%s": [\n  %s\n ]', name, paste(
  sapply(out[[name]], jsonlite::toJSON, auto_unbox = TRUE, digits = I(10), null = "null"), collapse = ",\n  ")))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/reference/binary_and_robust.json")
