"""From one contrast's estimates to its list of features."""

from dataclasses import fields, replace

import numpy as np

from mvrfast.comparison._borrow import in_order_of
from mvrfast.comparison._result import ContrastResult
from mvrfast.effects import ShrunkEffects
from mvrfast.inference import adjust_pvalues
from mvrfast.model import Estimates


def contrast_result(
    estimates: Estimates, shrunk: ShrunkEffects | None, fdr: float
) -> ContrastResult:
    """Without `shrunk`, the p-values give the ranks, and Benjamini and Hochberg's q-values."""
    wanted = {field.name for field in fields(ContrastResult)}
    found = {name: value for name, value in vars(estimates).items() if name in wanted}
    if shrunk:
        found |= vars(shrunk) | {"notes": estimates.notes + shrunk.notes}
    else:
        pvalue = np.where(np.asarray(estimates.too_few_values, bool), 1, estimates.pvalue)
        qvalue, score = adjust_pvalues(pvalue), -np.log10(pvalue.clip(1e-300)) + 0.0
        found |= {"qvalue": qvalue, "significant": qvalue <= fdr, "score": score, "fdr": fdr}
        found |= {"false_discoveries": None, "changed_share": None}
    # Features without a test rank last, and among them those that fill one group come first.
    filled = np.abs(estimates.presence_difference) * estimates.one_group_only
    last = np.where(estimates.n_values > 0, filled - 2, np.nan)
    found["score"] = np.where(np.isnan(found["qvalue"]), last, found["score"])
    return ContrastResult(**found)


def reranked(result: ContrastResult, ranking: ContrastResult) -> ContrastResult:
    """With as many calls as `result` makes, in the order of `ranking`."""
    score = np.where(np.isnan(result.qvalue), result.score, np.fmax(ranking.score, 0))
    qvalue, local_fdr = (in_order_of(score, rates) for rates in (result.qvalue, result.local_fdr))
    called = qvalue <= result.fdr
    return replace(result, score=score, qvalue=qvalue, local_fdr=local_fdr, significant=called)
