"""Moments of a spectrum taken to fill the convex hulls of its clusters evenly (section 5.3)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from netspectra.arrays import ComplexArray

# Points this close to one line, relative to its length, form a segment.
THIN = 1e-9
# Restarts of k-means; a few dozen points in the plane need no more.
RESTARTS = 4
# Points that agree to this many digits are one point to k-means.
DIGITS = 6


@dataclass(frozen=True, eq=False)
class Hull:
    """A convex polygon, a segment or a point, around `count` points."""

    corners: ComplexArray
    count: int

    @classmethod
    def around(cls, points: ComplexArray) -> "Hull":
        centred = points - points.mean()
        reach = centred[abs(centred).argmax()]
        if reach == 0:
            return cls(points[:1], len(points))
        turned = centred / reach
        if np.ptp(turned.imag) <= THIN:
            return cls(points[[turned.real.argmin(), turned.real.argmax()]], len(points))
        outline = ConvexHull(np.column_stack([turned.real, turned.imag / np.ptp(turned.imag)]))
        return cls(points[outline.vertices], len(points))

    @property
    def moments(self) -> ComplexArray:
        """The means of z and z² over it. The real part of the second is (I_yy - I_xx) / area."""
        a = self.corners[0]
        if len(self.corners) < 3:
            b = self.corners[-1]
            return np.array([(a + b) / 2, (a * a + a * b + b * b) / 3])
        b, c = self.corners[1:-1], self.corners[2:]
        areas = ((b - a).conj() * (c - a)).imag
        by_triangle = [(a + b + c) / 3, (a * a + b * b + c * c + a * b + a * c + b * c) / 6]
        return np.asarray(np.average(by_triangle, axis=1, weights=areas))


def cluster_hulls(points: ComplexArray, clusters: int, *, mirrored: bool) -> list[Hull]:
    """Hulls of k-means clusters. With `mirrored`, a point and its conjugate stay together."""
    # Importing scikit-learn takes over a second, and nothing else in the library needs it.
    from sklearn.cluster import KMeans

    centred = points - points.real.mean()
    places = np.column_stack([centred.real, abs(centred.imag) if mirrored else centred.imag])
    places = np.round(places / (abs(places).max() or 1), DIGITS)
    clusters = min(clusters, len(np.unique(places, axis=0)))
    labels = KMeans(clusters, n_init=RESTARTS, random_state=0).fit_predict(places)
    return [Hull.around(points[labels == label]) for label in np.unique(labels)]
