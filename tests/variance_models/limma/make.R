# Simulates a small paired study, and records limma's results on it. Run in this folder.
library(limma)
set.seed(1)
samples <- data.frame(
  sample = paste0("s", 1:12), patient = rep(c("p", "q", "r", "s"), each = 3),
  drug = rep(c("none", "low", "high"), 4), age = round(runif(12, 20, 70))
)
level <- rnorm(60, 8, 2)
y <- round(level + matrix(rnorm(60 * 12), 60) * sqrt(4 / rchisq(60, 4)) * 3 / level, 3)
y[1:10, samples$drug == "low"] <- y[1:10, samples$drug == "low"] + 2
y[cbind(41:50, 1:10)] <- NA
y[51, 1:3] <- NA
dimnames(y) <- list(paste0("f", 1:60), samples$sample)

paired <- model.matrix(~ patient + drug, samples)
fit <- suppressWarnings(lmFit(y, paired))
covariate <- lmFit(y, model.matrix(~ age + drug, samples))
tests <- list(
  paired = topTable(eBayes(fit), "druglow", Inf, sort.by = "none"),
  trend = topTable(eBayes(fit, trend = TRUE), "druglow", Inf, sort.by = "none"),
  adjusted = topTable(eBayes(covariate), "druglow", Inf, sort.by = "none"),
  slope = topTable(eBayes(covariate), "age", Inf, sort.by = "none"),
  f = topTable(eBayes(fit), c("druglow", "drugnone"), Inf, sort.by = "none")
)
kept <- lapply(tests, function(x) x[intersect(c("logFC", "t", "F", "P.Value"), names(x))])
save <- function(x, name) write.table(x, name, sep = "\t", quote = FALSE, row.names = FALSE)
save(samples, "samples.tsv")
save(data.frame(id = rownames(y), y), "matrix.tsv")
save(signif(do.call(cbind, kept), 9), "expected.tsv")

bounds <- topTable(eBayes(fit, trend = TRUE), "druglow", Inf, sort.by = "none", confint = TRUE)
least <- treat(fit[, "druglow"], lfc = 0.5, trend = TRUE)
least <- data.frame(t = least$t[, 1], P.Value = least$p.value[, 1])
intervals <- data.frame(bounds[c("logFC", "CI.L", "CI.R", "adj.P.Val")], least)
save(signif(intervals, 9), "intervals.tsv")
save(signif(normalizeQuantiles(y), 9), "quantiles.tsv")
