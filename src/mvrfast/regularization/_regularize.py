"""`regularize`: cluster each group's features, merge the clusters, and standardize by them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mvrfast._support.clusters import borrow_spread, merge
from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.moments import Moments
from mvrfast._support.notes import Note, gap_notes, warn_all
from mvrfast._support.progress import Progress, tracking
from mvrfast._support.types import Labels, Reporter, Seed
from mvrfast._support.validate import aligned, as_labels
from mvrfast.model._internal import Experiment
from mvrfast.regularization._averages import center_and_scale
from mvrfast.regularization._clusters import space_of
from mvrfast.regularization._fit import GroupRecord, Regularization
from mvrfast.regularization._notes import search_notes, trend_notes
from mvrfast.regularization._profile import given_profile, profile_group
from mvrfast.regularization._reference import Draw, Reference, ReferencePlan
from mvrfast.regularization._search import Search
from mvrfast.regularization._shrunk_scale import shrunk_scale


def regularize(
    X: ArrayLike,
    groups: ArrayLike | None = None,
    *,
    log2: bool = False,
    n_clusters: int | Iterable[int] = range(1, 31),
    n_starts: int = 100,
    n_references: int = 100,
    scale: Literal["rms", "mean", "shrunk"] = "rms",
    labels: Mapping[Any, ArrayLike] | None = None,
    full_budget: bool = False,
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
    space: Literal["auto", "linear", "log"] = "auto",
) -> Regularization:
    """Standardize each feature by the mean and spread of the features that resemble it.

    Within each group, features are clustered by mean and standard deviation for every k. The
    largest k is chosen whose standardized data are, within one standard error, the most like
    standard normal noise. The groups' partitions are then intersected, and each merged cluster
    gives its features one center and one scale.

    Parameters
    ----------
    X
        Samples by features: an array, DataFrame or AnnData. NaN is missing; nothing is imputed.
    groups
        One name per sample, with at least two samples in each group. None makes one group.
        With AnnData, this may name a column of ``obs``.
    log2
        Take logarithms first. Zeros become missing, and negative values are refused.
    n_clusters
        The values of k to try. A single number fixes k.
    n_starts
        Starts of the k-means run at the chosen k, and with `full_budget` of every run on the data.
    n_references
        Standard normal matrices in the reference, or how many it should be worth. A single one has
        no standard error, so the k with the lowest similarity is then chosen.
    scale
        "rms" is the root of a cluster's mean variance, as in the paper. "mean" is its mean
        standard deviation, as in R MVR. "shrunk" gives each feature its own moderated standard
        deviation, which predicts the noise of new samples best.
    labels
        Clusters to take as given: one label per feature, by group name. Equal labels, -1 too,
        make a cluster. Other groups are searched.
    full_budget
        Follow the paper to the letter. The default chooses k on a sample of the features, and is
        many times faster.
    rng
        A seed, a NumPy ``Generator`` to draw one from, or None for a fresh one.
    workers
        Threads to use; the result does not depend on it. None means all that are available.
    progress
        True for a bar on standard error, or a function that takes the share of work done.
    space
        "linear" clusters the means and standard deviations as they are, as the paper does. "log"
        clusters their logarithms, which suits raw intensities and counts; zeros and negative values
        are fine. "auto" takes "log" for a group whose noise rises steeply with the mean, unless
        `full_budget` is set. The values themselves are not logged.
    """
    data = Experiment.of(X, groups, log2).only()
    search = Search.of(n_clusters, n_starts, n_references, scale, rng, workers, full_budget, space)
    given = _given_labels(labels, data)
    with tracking(progress, "regularize") as report:
        fit = fit_experiment(data, search, given, report)
    warn_all(fit.notes)
    return fit


def fit_experiment(
    data: Experiment,
    search: Search,
    given: Mapping[Hashable, Labels],
    progress: Progress,
    draw: Draw = ReferencePlan.draw,
    product: str = "result",
    most_samples: int | None = None,
) -> Regularization:
    """`product` is what a warning says that features with too few values lack.

    With `most_samples`, no more than that many of a group's first samples serve to choose its k.
    """
    data.require_room("the fit", 2.5, 12)
    moments = {group: Moments.of(data.block(group)) for group in data.rows}
    note = data.gaps()
    check_any_usable(moments)
    searches = {
        group: search if group in given else _search_for(search, group, moments[group])
        for group in data.rows
    }

    profiles, records = {}, {}
    referencing, profiling = (
        part.split(*[1] * len(moments))
        for part in progress.split(6 if search.full_budget else 1, 4)
    )
    for group, report in zip(data.rows, referencing, strict=True):
        count, settled = moments[group].count, searches[group]
        count = count if most_samples is None else np.minimum(count, most_samples)
        reference = None if group in given else Reference.for_group(count, settled, draw, report)
        records[group] = GroupRecord(moments[group], settled, reference)
    for (group, record), report in zip(records.items(), profiling, strict=True):
        if record.reference is None:
            profiles[group] = given_profile(given[group], record.moments)
        else:
            profiles[group] = profile_group(
                data.block(group), record.moments, record.search, record.reference, report
            )

    merged = merge([profile.labels for profile in profiles.values()])
    pooled = Moments.pooled(list(moments.values()))
    center, spread = center_and_scale(pooled, merged, search.scale)
    if search.scale == "shrunk":
        spread = shrunk_scale(pooled)
    scale = borrow_spread(center, spread)

    notes = [*data.notes, *search_notes(search, profiles)]
    notes += trend_notes(pooled, scale, search, profiles)
    notes += gap_notes(int((note != "").sum()), product)
    del pooled
    if n_flat := int((spread == 0).sum()):
        source = "the scale of the nearest cluster" if (spread > 0).any() else "a scale of 1"
        notes.append(
            Note(
                "borrowed_scale",
                f"{counted(n_flat, 'feature')} in clusters without spread got {source}",
            )
        )
    transformed = data.values - center
    transformed /= scale
    return Regularization(
        transformed=transformed,
        center=center,
        scale=scale,
        labels=merged,
        profiles=profiles,
        note=note,
        features=data.features,
        log2=data.log2,
        seed=search.seed,
        notes=tuple(notes),
        _records=records,
        samples=data.samples,
    )


def check_any_usable(moments: Mapping[Hashable, Moments]) -> None:
    if not np.all([found.usable for found in moments.values()], axis=0).any():
        have = ", ".join(f"{group}: {found.usable.sum():,}" for group, found in moments.items())
        raise InputError(f"no feature has 2 values in every group (features that do in {have})")


def _given_labels(labels: Mapping[Any, Any] | None, data: Experiment) -> dict[Hashable, Labels]:
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise InputError(f"labels must map group names ({listed(data.rows)}) to arrays")
    if unknown := [group for group in labels if group not in data.rows]:
        raise InputError(f"labels names {listed(unknown)}, but the groups are {listed(data.rows)}")
    given = {}
    for group, clusters in labels.items():
        name = f"labels[{group!r}]"
        given[group] = as_labels(
            name, aligned(name, clusters, data.features), data.n_features, "feature"
        )
    return given


def _search_for(search: Search, group: Hashable, moments: Moments) -> Search:
    """Settle a group's space, and leave out the k that it has too few distinct features for."""
    usable = moments.usable
    if search.ks[0] > usable.sum():
        raise InputError(
            f"n_clusters asks for {search.ks[0]} clusters, but group {group!r} has only "
            f"{counted(int(usable.sum()), 'feature')} to cluster; ask for fewer"
        )
    pairs = moments.mean[usable] + 1j * moments.variance[usable]
    # Nearly always the first few are enough, which saves sorting millions.
    if (n_distinct := len(np.unique(pairs[: 100 * search.ks[-1]]))) < search.ks[-1]:
        n_distinct = len(np.unique(pairs))
    most = max(search.ks[0], min(n_distinct, int(usable.sum()) - 1))
    ks = tuple(k for k in search.ks if k <= most)
    return replace(search, ks=ks, space=space_of(moments, search))
