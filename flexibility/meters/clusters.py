"""The first stage: k-means on the correlation of load with temperature (equations 1 to 3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from flexibility.arrays import Floats
from flexibility.errors import FlexibilityError

MOST_CLUSTERS = 8
LOW_INERTIA = 0.1
"""As a share of the inertia of a single cluster."""
SILHOUETTE_SAMPLE = 3_000


@dataclass(frozen=True)
class Clustering:
    labels: NDArray[np.int_]
    """Clusters are numbered from 1, starting with the most negative correlation."""
    scores: pd.DataFrame
    """`inertia` and `silhouette` by number of clusters."""


def cluster(correlations: Floats, clusters: int | None = None) -> Clustering:
    """The paper picks the count by eye. This picks the best silhouette among low inertias."""
    points = correlations.round(9).reshape(-1, 1)
    possible = max(min(len(np.unique(points)), len(points) - 1), 1)
    if clusters is not None and not 1 <= clusters <= possible:
        raise FlexibilityError(
            f"These meters cannot form {clusters} clusters. Choose from 1 to {possible}."
        )
    labels = {1: np.ones(len(points), int)}
    scores = {1: (float(points.var() * len(points)), np.nan)}
    for count in sorted({*range(2, min(MOST_CLUSTERS, possible) + 1), clusters or 1} - {1}):
        means = KMeans(count, n_init=10, random_state=0).fit(points)
        labels[count] = means.cluster_centers_.ravel().argsort().argsort()[means.labels_] + 1
        scores[count] = (means.inertia_, _silhouette(points, labels[count]))
    table = pd.DataFrame.from_dict(scores, orient="index", columns=["inertia", "silhouette"])
    tight = table["silhouette"][table["inertia"] <= LOW_INERTIA * scores[1][0]].dropna()
    best = int(str(tight.idxmax())) if len(tight) else max(labels)
    return Clustering(labels[clusters or best], table)


def _silhouette(points: Floats, labels: NDArray[np.int_]) -> float:
    """The score takes quadratic time, so many meters are sampled evenly by correlation."""
    order = points.ravel().argsort()
    sample = order[np.linspace(0, len(order) - 1, min(len(order), SILHOUETTE_SAMPLE)).astype(int)]
    return float(silhouette_score(points[sample], labels[sample]))
