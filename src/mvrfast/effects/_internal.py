"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.effects._absence import Absences, Side
from mvrfast.effects._correlation import Correlation
from mvrfast.effects._distribution import EffectDistribution
from mvrfast.effects._false_calls import count_false_calls
from mvrfast.effects._mixture import Evidence, chance, log_sum
from mvrfast.effects._null import EmpiricalNull
from mvrfast.effects._prior_odds import covariate_log_odds
from mvrfast.effects._qvalues import qvalues_from_odds

__all__ = [
    "Absences",
    "Correlation",
    "EffectDistribution",
    "EmpiricalNull",
    "Evidence",
    "Side",
    "chance",
    "count_false_calls",
    "covariate_log_odds",
    "log_sum",
    "qvalues_from_odds",
]
