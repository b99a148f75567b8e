"""Cutting the unit square along curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import LineString, Point, Polygon

GRID = 1e-10  # to which crossings are rounded, so that curves which meet share a point
GAP = 1e-2  # a curve that ends this near another, or near an edge, is taken on to it
THINNEST = 3e-6  # half the width of a region. The curves are drawn to about this, so a thinner one may not exist.
SQUARE = shapely.box(0, 0, 1, 1)


@dataclass(frozen=True, eq=False)
class Face:
    polygon: Polygon
    centre: np.ndarray  # of the largest circle in it
    radius: float

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """Each point's distance from the face's edge, or 0 outside it."""
        inside = shapely.contains_xy(self.polygon, *points.T)
        return np.where(inside, shapely.distance(self.polygon.boundary, shapely.points(points)), 0)

    def deepest_on(self, free: int, level: float) -> tuple[np.ndarray, float]:
        """A point far from the edge on the line along the axis `free` at this level, and its clearance."""
        ends = np.insert([[0.0], [1.0]], 1 - free, level, axis=1)
        chords = [each for each in shapely.get_parts(self.polygon.intersection(LineString(ends))) if each.length > 0]
        if not chords:
            return ends[0], 0.0
        points = np.vstack([np.linspace(chord.coords[0], chord.coords[-1], 9)[1:-1] for chord in chords])
        points[:, 1 - free] = level
        clearances = self.clearance(points)
        return points[np.argmax(clearances)], float(clearances.max())

    def spread(self, count: int, away_from: np.ndarray) -> np.ndarray:
        """Points inside the face and clear of its edge, each as far as can be from those before it."""
        core = self.polygon.simplify(self.radius / 20).buffer(-self.radius / 4, quad_segs=2)
        candidates = shapely.get_coordinates(shapely.segmentize(core, max(core.length / 64, GRID)))
        chosen = [away_from]
        for _ in range(count if len(candidates) else 0):
            distances = np.linalg.norm(candidates[:, None] - np.array(chosen), axis=2).min(axis=1)
            chosen.append(candidates[np.argmax(distances)])
        return np.reshape(chosen[1:], (-1, 2))

    def outline(self) -> np.ndarray:
        """Its rings, with a row of NaN between one and the next. Holes run clockwise."""
        polygon = shapely.orient_polygons(self.polygon.simplify(min(self.radius / 50, 2e-5)))
        rings = [np.vstack([ring.coords, [np.nan, np.nan]]) for ring in (polygon.exterior, *polygon.interiors)]
        return np.vstack(rings)[:-1]


def cut(curves: Sequence[np.ndarray]) -> list[Face]:
    """The faces, the largest first."""
    lines = [LineString(np.clip(points, 0, 1)) for points in curves if len(points) > 1]
    walls = [*lines, SQUARE.boundary]
    links = [link for k, line in enumerate(lines) for link in _links(line, walls[:k] + walls[k + 1 :])]
    network = shapely.union_all([*walls, *links], grid_size=GRID)
    faces = []
    for polygon in shapely.get_parts(shapely.polygonize(shapely.get_parts(network))):
        half_width = polygon.area / polygon.length
        if half_width > THINNEST / 10:
            radius = shapely.maximum_inscribed_circle(polygon, max(half_width / 5, THINNEST / 3))
            if radius.length > THINNEST and SQUARE.contains(Point(radius.coords[0])):
                faces.append(Face(polygon, np.array(radius.coords[0]), radius.length))
    return sorted(faces, key=lambda face: -face.polygon.area)


def _links(line: LineString, others: Sequence[LineString]) -> list[LineString]:
    """A short line from each loose end to just beyond the nearest other curve, or to its own other end."""
    links = []
    for end, opposite in ((0, -1), (-1, 0)):
        tip = Point(line.coords[end])
        targets = [*others, *([Point(line.coords[opposite])] if line.length > 4 * GAP else [])]
        distances = shapely.distance(tip, targets)
        # Mirror images lie on one another, so an end that touches one curve may still need taking on to a second.
        for k in np.flatnonzero((distances > 0) & (distances <= min(max(3 * distances.min(), 30 * THINNEST), GAP))):
            start, stop = np.array(shapely.shortest_line(tip, targets[k]).coords)
            links.append(LineString([start, stop + (stop - start) * (100 * GRID / distances[k])]))
    return links
