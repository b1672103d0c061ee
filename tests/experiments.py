"""Made-up experiments for the tests of `compare`."""

import warnings

import numpy as np

import mvrfast as mf


def experiment(sizes=(3, 3), n_features=1000, n_changed=100, effect=2.0, seed=0, sd=0.25):
    """Log2 values and groups. In the first group, the first features go up and down in turn."""
    random = np.random.default_rng(seed)
    groups = np.repeat(list("abcdefgh"[: len(sizes)]), sizes).tolist()
    noise = sd * np.sqrt(8 / random.chisquare(8, n_features))
    X = random.normal(22, 2, n_features) + noise * random.standard_normal((sum(sizes), n_features))
    X[: sizes[0], :n_changed] += effect * (-1) ** np.arange(n_changed)
    return X, groups


def with_dropouts(X, share, seed=0):
    """That share of the values goes missing, mostly the lowest."""
    seen = 2 * X + np.random.default_rng([seed, 1]).logistic(size=X.shape)
    return np.where(seen < np.quantile(seen, share), np.nan, X)


def compare(*arguments, **options):
    """Its warnings are left to the result's notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mf.MvrfastWarning)
        return mf.compare(*arguments, **options)


def codes(result):
    return {note.code for note in result.notes}


def note(result, code):
    (found,) = (note for note in result.notes if note.code == code)
    return found


def calls(result, n_changed=100):
    """True and false ones, in the first contrast."""
    significant = result.contrasts[0].significant
    return int(significant[:n_changed].sum()), int(significant[n_changed:].sum())
