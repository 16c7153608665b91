# Figures from R's survey package for the tests of PROC SURVEYREG and PROC SURVEYLOGISTIC:
#
#     Rscript scripts/reference/models.R > tests/procs/models/r_survey.json
#
# The data are made up. tests/procs/models/modelling.py draws the same rows from the same generator.
suppressMessages(library(survey))

state <- 2024
draw <- function(n) vapply(seq_len(n), function(i) (state <<- (16807 * state) %% 2147483647) / 2147483647, 0)

n <- 288
row <- seq_len(n) - 1
d <- data.frame(h = row %/% 48 + 1, psu = row %/% 12 + 1)
d$w <- 10 + 40 * draw(n)
d$x <- 10 * draw(n)
d$a <- floor(3 * draw(n)) + 1
d$b <- floor(2 * draw(n)) + 1
d$dom <- floor(2 * draw(n)) + 1
d$y <- 2 + 0.5 * d$x + d$a * d$b + d$psu %% 3 + 6 * draw(n)
u <- draw(n)
latent <- 0.2 * d$x - 0.4 * d$a + 0.2 * (d$psu %% 3) + log(u / (1 - u))
d$yes <- as.numeric(latent > 0.3)
d$grade <- 1 + (latent > -0.5) + (latent > 1)
factors <- matrix(0.3 + 1.4 * draw(24 * 10), 24)
replicates <- factors[d$psu, ] * d$w
d$fa <- factor(d$a, c(3, 1, 2))
d$fb <- factor(d$b, c(2, 1))
d$total <- 20

taylor <- svydesign(~psu, strata = ~h, weights = ~w, data = d)
jackknife <- as.svrepdesign(taylor, "JKn", mse = TRUE)
counts <- data.frame(b = 1:2, Freq = c(4000, 5000))
designs <- list(
  taylor = taylor,
  fpc = svydesign(~psu, strata = ~h, weights = ~w, fpc = ~total, data = d),
  poststrata = postStratify(taylor, ~b, counts),
  jackknife = jackknife,
  jackknife_poststrata = postStratify(jackknife, ~b, counts),
  repweights = svrepdesign(
    data = d, weights = ~w, repweights = replicates, type = "other", scale = 1,
    rscales = rep(0.4, 10), mse = TRUE
  ),
  domain = subset(taylor, dom == 2),
  jackknife_domain = subset(jackknife, dom == 2)
)

tight <- glm.control(epsilon = 1e-14, maxit = 100)
binary <- function(link) {
  function(design) eval(bquote(svyglm(yes ~ x + fa, design, family = quasibinomial(.(link)), control = tight)))
}
models <- list(
  linear = function(design) svyglm(y ~ x + fa * fb, design),
  logit = binary("logit"),
  probit = binary("probit"),
  cloglog = binary("cloglog")
)

numbers <- function(values) paste0("[", paste(sprintf("%.12g", values), collapse = ", "), "]")
entry <- function(name, estimates, errors) {
  sprintf('  "%s": {\n    "estimates": %s,\n    "errors": %s\n  }', name, numbers(estimates), numbers(errors))
}
entries <- sprintf('  "source": "survey %s"', packageVersion("survey"))
for (model in names(models)) {
  wanted <- if (model %in% c("linear", "logit")) names(designs) else c("taylor", "jackknife")
  for (design in wanted) {
    fit <- models[[model]](designs[[design]])
    entries <- c(entries, entry(paste(model, design), coef(fit), SE(fit)))
  }
}

# svyolr models α − x'β, lists the slopes first, and uses the observed information.
fit <- svyolr(factor(grade) ~ x + fa, taylor, control = list(reltol = 1e-15))
order <- c(4, 5, 1, 2, 3)
entries <- c(entries, entry("cumulative taylor", (coef(fit) * c(-1, -1, -1, 1, 1))[order], SE(fit)[order]))

# The generalised logit, as a Poisson model with a parameter for each row.
multinomial <- function(weights, data) {
  used <- which(weights > 0)
  level <- rep(1:3, each = length(used))
  id <- rep(used, 3)
  x <- model.matrix(~ x + fa, data)[id, ]
  own <- x[, rep(1:4, each = 2)] * outer(level, rep(1:2, 4), "==")
  fit <- glm.fit(
    cbind(own, outer(id, used, "==")), data$grade[id] == level, weights[id],
    family = quasipoisson(), control = glm.control(epsilon = 1e-12)
  )
  unname(coef(fit)[1:8])
}
fit <- withReplicates(jackknife, multinomial)
entries <- c(entries, entry("glogit jackknife", coef(fit), SE(fit)))

# Replicates in which about a fifth of the PSUs have no weight, for every link.
dropping <- svrepdesign(
  data = d, weights = ~w, repweights = replicates * (factors[d$psu, ] > 0.55), type = "other",
  scale = 1, rscales = rep(0.4, 10), mse = TRUE
)
cumulative <- function(method) {
  function(weights, data) {
    data$own <- weights / mean(weights)
    fit <- suppressWarnings(MASS::polr(
      factor(grade) ~ x + fa, data, own, c(0, 0, 0, -1, 1), method = method,
      control = list(reltol = 1e-16, maxit = 1000)
    ))
    unname(c(fit$zeta, -coef(fit)))
  }
}
refits <- list(
  "cumulative logit" = cumulative("logistic"),
  "cumulative probit" = cumulative("probit"),
  "cumulative cloglog" = cumulative("cloglog"),
  glogit = multinomial
)
for (part in c("dropping", "dropping_domain")) {
  design <- if (part == "dropping") dropping else subset(dropping, dom == 2)
  fits <- c(
    lapply(models, function(model) suppressWarnings(model(design))),
    lapply(refits, function(refit) withReplicates(design, refit))
  )
  for (model in names(fits)) {
    entries <- c(entries, entry(paste(model, part), coef(fits[[model]]), SE(fits[[model]])))
  }
}
cat("{\n", paste(entries, collapse = ",\n"), "\n}\n", sep = "")
