# Writes comparisons.json. From the project's root:
#   python -m tests.comparison_trials FOLDER && Rscript tests/reference/comparisons.R FOLDER
suppressMessages({library(lmerTest); library(nlme); library(emmeans); library(multcomp); library(clubSandwich)})
trial <- function(name, arms) {
  d <- read.csv(file.path(commandArgs(TRUE)[1], paste0(name, ".csv")))
  d$visit <- factor(d$visit, c("pre", "mid", "post", "late")); d$arm <- factor(d$arm, arms)
  first <- d[d$visit == "pre", ]
  d$baseline <- first$y[match(d$id, first$id)]; d$position <- as.integer(d$visit)
  d[!is.na(d$y), ]
}
entry <- function(quantity, arm, visit, ...) list(list(quantity = quantity, arm = arm, visit = visit, ...))
later <- function(d) droplevels(d[d$visit != "pre", ])

# Named contrasts, factorial effects and averages.
f <- trial("factorial", c("control", "diet", "gym", "both"))
by_arm <- list(any = c(-3, 1, 1, 1) / 3, gym_against_diet = c(0, -1, 1, 0), both = c(-1, 0, 0, 1),
               "diet main effect" = c(-1, 1, -1, 1) / 2, "gym main effect" = c(-1, -1, 1, 1) / 2,
               "diet by gym interaction" = c(1, -1, -1, 1))
contrasts_of <- function(grid, quantity, visit, by_visit, back = identity) {
  s <- summary(contrast(grid, lapply(by_arm, function(w) c(outer(w, by_visit)))), type = "link")
  do.call(c, lapply(seq_along(by_arm), function(k)
    entry(quantity, names(by_arm)[k], visit, estimate = back(s$estimate[k]), se = s$SE[k], df = if (is.finite(s$df[k])) s$df[k])))
}
grid <- emmeans(lmer(y ~ sex + arm * visit + (1 | id), f), ~ arm * visit, lmer.df = "satterthwaite")
mixed <- c(contrasts_of(grid, "difference", "post", c(0, 0, 1, 0)), contrasts_of(grid, "difference", "overall", c(0, 0, 1, 1) / 2),
           contrasts_of(grid, "difference_in_change", "overall", c(-2, 0, 1, 1) / 2))
odds <- contrasts_of(emmeans(glm(ill ~ arm * visit, binomial, f), ~ arm * visit), "odds_ratio", "overall", c(0, 0, 1, 1) / 2, exp)

# Multiplicity.
at <- f[f$visit == "late", ]; ancova <- lm(y ~ baseline + arm, at)
raw <- summary(ancova)$coefficients[3:5, 4]
precise <- adjusted(abseps = 1e-6, maxpts = 1e6); set.seed(1)
dunnett <- function(...) as.numeric(summary(glht(ancova, ...), precise)$test$pvalues)
adjusted_p <- c(lapply(c(holm = "holm", bonferroni = "bonferroni", hochberg = "hochberg", false_discovery_rate = "BH"),
                       function(method) unname(p.adjust(raw, method))),
                list(dunnett = dunnett(mcp(arm = "Dunnett")),
                     non_inferiority = dunnett(mcp(arm = "Dunnett"), alternative = "less", rhs = 0.5),
                     singular = dunnett(mcp(arm = rbind(c(-1, 1, 0, 0), c(-1, 0, 1, 0), c(0, -1, 1, 0))))))

# Ranks. Van Elteren's test is the stratified test of mean scores, with ranks over the stratum's size plus one.
two <- at[at$arm %in% c("control", "both"), ]; two$treated <- two$arm == "both"
parts <- sapply(split(two, two$sex), function(s) {
  score <- rank(s$grade) / (nrow(s) + 1)
  c(sum(score[s$treated]) - sum(s$treated) * mean(score), sum(s$treated) * mean(!s$treated) * var(score))
})
z <- sum(parts[1, ]) / sqrt(sum(parts[2, ])); over_arms <- kruskal.test(grade ~ arm, at)
better <- function(d) {  # DeLong's variance of the area under the ROC curve is Brunner and Munzel's
  curve <- pROC::roc(controls = d$grade[d$treated], cases = d$grade[!d$treated], direction = "<", quiet = TRUE)
  c(as.numeric(pROC::auc(curve)), pROC::var(curve), sum(d$treated) * sum(!d$treated) / (nrow(d) + 1))
}
placed <- outer(two$grade[two$treated], two$grade[!two$treated], function(x, y) (x < y) + (x == y) / 2)
own <- c(var(rowMeans(placed)), var(colMeans(placed))) / dim(placed); whole <- better(two)
reach <- qt(0.975, sum(own)^2 / sum(own^2 / (dim(placed) - 1))) * sqrt(whole[2]) / (whole[1] * (1 - whole[1]))
within <- sapply(split(two, two$sex), better)
ranks <- c(entry("kruskal_wallis", NULL, "late", estimate = over_arms$statistic[[1]], p = over_arms$p.value),
           entry("probability_of_better", "both", "late", estimate = whole[1], lower = plogis(qlogis(whole[1]) - reach),
                 upper = plogis(qlogis(whole[1]) + reach)))
stratified <- c(entry("van_elteren", "both", "late", estimate = z, p = 2 * pnorm(-abs(z))),
                entry("probability_of_better", "both", "late", estimate = weighted.mean(within[1, ], within[3, ])))

# Therapists in one arm. Each control is a cluster alone, to which no effect applies.
t <- trial("therapists", c("control", "active")); t$active <- as.numeric(t$arm == "active")
t$group <- factor(ifelse(t$active == 1, t$group, t$id)); t$id <- factor(t$id); long <- later(t)
long$visit <- relevel(long$visit, "late"); last <- t[t$visit == "late", ]
effect <- function(estimate, se, ..., quantity = "difference") entry(quantity, "active", "late", estimate = estimate, se = se, ...)
of_lme <- function(m) c(effect(fixef(m)[["armactive"]], sqrt(vcov(m)["armactive", "armactive"])),
                        entry("log_likelihood", NULL, NULL, estimate = logLik(m)[1]))
m <- lmer(y ~ baseline + arm * visit + (0 + active | group) + (1 | id), long)
s <- summary(m)$coefficients["armactive", ]; v <- as.data.frame(VarCorr(m))
nested <- c(effect(s[[1]], s[[2]], df = s[[3]]), entry("intracluster_correlation", NULL, NULL, estimate = v$vcov[v$grp == "group"] / sum(v$vcov)))
s <- coef_test(m, "CR2", cluster = long$group, coefs = "armactive")
robust <- effect(s$beta, s$SE, df = s$df_Satt)
m <- lme(y ~ baseline + arm * visit, long, list(group = ~ 0 + active, id = ~ 1), weights = varIdent(form = ~ 1 | arm))
by_arm <- c(of_lme(m), entry("sd_residual", "control", NULL, estimate = sigma(m) *
            coef(m$modelStruct$varStruct, FALSE, allCoef = TRUE)[["control"]]))
apart <- lapply(split(long, long$arm), function(d) gls(y ~ visit, d, corSymm(form = ~ I(position - 1) | id), varIdent(form = ~ 1 | visit)))
unstructured <- effect(coef(apart$active)[[1]] - coef(apart$control)[[1]], sqrt(sum(sapply(apart, function(m) vcov(m)[1, 1]))))
binary <- function(points) {
  m <- glmer(ill ~ arm + (0 + active | group), last, binomial, nAGQ = points, control = glmerControl(tolPwrss = 1e-12))
  b <- fixef(m); sd <- sqrt(VarCorr(m)$group[1])
  c(effect(exp(b[[2]]), sqrt(vcov(m)[2, 2]), quantity = "odds_ratio"),
    entry("intracluster_correlation", NULL, NULL, estimate = sd^2 / (sd^2 + pi^2 / 3)),
    entry("average_probability", "control", "late", estimate = plogis(b[[1]]), se = dlogis(b[[1]]) * sqrt(vcov(m)[1, 1])),
    entry("average_probability", "active", "late", estimate = integrate(function(u) plogis(sum(b) + sd * u) * dnorm(u), -Inf, Inf)$value))
}
m <- glmmTMB::glmmTMB(ill ~ arm * visit + (0 + active | group) + (1 | id), long, binomial)
two_levels <- c(effect(exp(glmmTMB::fixef(m)$cond[[2]]), sqrt(vcov(m)$cond[2, 2]), quantity = "odds_ratio"), entry("log_likelihood", NULL, NULL, estimate = logLik(m)[1]))
m <- ordinal::clmm(factor(grade) ~ arm + (0 + active | group), data = last)
ordered <- c(effect(exp(coef(m)[["armactive"]]), sqrt(vcov(m)["armactive", "armactive"]), quantity = "odds_ratio"),
             entry("log_likelihood", NULL, NULL, estimate = logLik(m)[1]))

# Actual times, with independent and with AR(1) residuals. The effect is at the planned week 20.
t$from_late <- t$week - 20
s <- summary(lmer(y ~ arm * from_late + (1 + week | id), t, control = lmerControl("bobyqa")))$coefficients["armactive", ]
slopes <- effect(s[[1]], s[[2]], df = s[[3]])
serial <- of_lme(lme(y ~ arm * from_late, t, ~ 1 + week | id, corAR1(form = ~ position | id), method = "ML", control = lmeControl(opt = "optim")))[2]

jsonlite::write_json(
  list(adjusted_p = adjusted_p, mixed = mixed, odds = odds, ranks = ranks, stratified = stratified, nested = nested, robust = robust, by_arm = by_arm,
       unstructured = unstructured, laplace = binary(1), quadrature = binary(9), two_levels = two_levels, ordered = ordered,
       slopes = slopes, serial = serial),
  "tests/reference/comparisons.json", auto_unbox = TRUE, digits = 10, null = "null")
