# Simulates two small studies, and records what R makes of them. Run in this folder.
# The files are from R 4.2, MVR 1.33, limma 3.54, qvalue 2.30 and nlme 3.1.
library(MVR)
library(limma)
library(nlme)
save <- function(x, name) {
  write.table(signif(x, 12), name, sep = "\t", quote = FALSE, row.names = FALSE)
}
set.seed(1)
n <- 300
level <- rnorm(n, 8, 1.5)
noise <- sqrt(6 / rchisq(n, 6)) * 4 / level
y <- round(level + matrix(rnorm(n * 17), n) * noise * rep(c(1, 1.5), n * c(7, 10)), 3)
y[1:45, 1:3] <- y[1:45, 1:3] + 1.5
colnames(y) <- paste0("s", 1:17)
group <- rep(c("a", "b", "a", "b"), c(3, 4, 5, 5))
study <- rep(c("first", "second"), c(7, 10))
save(y, "matrix.tsv")
x <- y[, 1:7]
g <- group[1:7]

welch <- apply(x, 1, function(v) unlist(t.test(v[g == "a"], v[g == "b"])[c("statistic", "p.value")]))
fit <- lmFit(x, cbind(1, g == "a"))
plain <- eBayes(fit)
trend <- eBayes(fit, trend = TRUE)
p <- plain$p.value[, 2]
save(data.frame(
  welch_t = welch[1, ], welch_p = welch[2, ], moderated_t = plain$t[, 2], moderated_p = p,
  trend_t = trend$t[, 2], trend_p = trend$p.value[, 2], bh = p.adjust(p, "BH"), by = p.adjust(p, "BY"),
  storey = qvalue::qvalue(p)$qvalues, storey_half = qvalue::qvalue(p, lambda = 0.5)$qvalues
), "tests.tsv")

design <- data.frame(study, first = study == "first" & group == "a", second = study == "second" & group == "a")
save(t(apply(y[1:40, ], 1, function(v) {
  design$v <- v
  pooled <- gls(v ~ study + first + second, design)
  separate <- gls(v ~ study + first + second, design, weights = varIdent(form = ~ 1 | study))
  p <- function(model) summary(model)$tTable["firstTRUE", "p-value"]
  t <- summary(separate)$tTable["firstTRUE", "t-value"]
  c(
    aic_gain = AIC(pooled) - AIC(separate), bic_gain = BIC(pooled) - BIC(separate),
    pooled_p = p(pooled), separate_t = t
  )
})), "variance_models.tsv")

r <- mvr(t(x), block = g, nc.max = 8, B = 100, verbose = FALSE, seed = 1)
save(data.frame(
  cluster_a = r$MVR[[1]]$membership, cluster_b = r$MVR[[2]]$membership, center = r$centering,
  scale = r$scaling, t = mvrt.test(obj = r, verbose = FALSE)$statistic
), "regularization.tsv")
save(data.frame(
  similarity_a = r$MVR[[1]]$gap, se_a = r$MVR[[1]]$sde,
  similarity_b = r$MVR[[2]]$gap, se_b = r$MVR[[2]]$sde
), "profile.tsv")

save(t(sapply(c(1, 2, 5, 10), function(k) {
  draws <- sapply(1:100, function(b) MVR:::withinsumsq(n, 4, 1, k, FALSE, 100 * k + b))
  c(k = k, mean_log_w = mean(draws), sd_log_w = sd(draws))
})), "reference.tsv")
