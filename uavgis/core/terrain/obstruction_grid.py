"""The surface that obstructs radio paths, with fast bounds on its highest and lowest ground.

Grid coordinates are a column and a row, with the nodes at whole numbers. A *grid line* is a
column (axis 0) or a row (axis 1).
"""

from __future__ import annotations

import numpy as np

from ..geometry.grids import clamp, maximum_filter, reduce_blocks
from ..progress import Progress

#: A path is traced in segments that span this many cells along its major axis.
SEGMENT_CELLS = 8
#: Stands for a height or a slope where there is no ground to obstruct. Unlike -inf, it never
#: leads to NaN.
NO_GROUND = -1e30

_BLOCK_CELLS = 2  # the side of a block of cells that share one local maximum
_TABLE_VALUES = 40_000_000  # the size that a range-minimum table aims to stay under
_MAX_DENSE_LEVELS = 4


class ObstructionGrid:
    """Altitudes that are linear along each grid line, and constant beyond the grid's edge.

    Attributes
    ----------
    grid_m : shape (rows, columns)
    last : shape (2,)
        The index of the last column, and of the last row.
    strides : shape (2,)
        The step in the flattened grid to the next column, and to the next row.
    """

    def __init__(self, grid_m: np.ndarray) -> None:
        rows, columns = grid_m.shape
        self.grid_m = np.ascontiguousarray(grid_m, np.float32)
        self.last = np.array([columns - 1, rows - 1])
        self.strides = np.array([1, columns])
        block_max_m = reduce_blocks(self.grid_m, _BLOCK_CELLS, np.maximum)
        half_segment = SEGMENT_CELLS // 2 // _BLOCK_CELLS
        self._local_max_m = maximum_filter(block_max_m, half_segment, half_segment + 1)

    def on_line_m(self, axis: int | np.ndarray, line: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Interpolate the altitude at points on grid lines.

        Parameters
        ----------
        axis
            0 where the line is a column, and 1 where it is a row.
        line
            The line's index, as a float.
        across
            The point's other grid coordinate.
        """
        # This is the innermost loop of the search over terrain, so it works in place.
        stride = self.strides[1 - axis]
        fraction = clamp(across, self.last[1 - axis] - 1e-9)
        node = fraction.astype(np.intp)
        fraction -= node
        node *= stride
        node += clamp(line, self.last[axis]).astype(np.intp) * self.strides[axis]
        flat_m = self.grid_m.ravel()
        before_m = flat_m.take(node).astype(float)
        node += stride
        return before_m + (flat_m.take(node) - before_m) * fraction

    def segment_max_m(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Return an upper bound on the altitude under path segments, given their midpoints."""
        rows, columns = self._local_max_m.shape
        block = clamp(row / _BLOCK_CELLS, rows - 1).astype(np.intp) * columns
        block += clamp(column / _BLOCK_CELLS, columns - 1).astype(np.intp)
        return self._local_max_m.ravel().take(block)


class RangeMinimumTable:
    """A sparse table, which bounds the lowest ground on any part of a grid line in constant time.

    Level k holds the minimum of each run of 2^k nodes. To save memory, only the lowest levels are
    dense. Above them, each level keeps every second run. A query then covers a slightly wider
    range than was asked for, so its result is still a lower bound.
    """

    def __init__(self, obstructions: ObstructionGrid) -> None:
        self.obstructions = obstructions
        self._n_levels = 0

    def build(self, progress: Progress) -> None:
        """Fill the table, unless that is done already. Queries need it.

        This is left until a search asks, since it takes more memory than the rest of the DEM.
        """
        if self._n_levels:
            return
        grid_m = self.obstructions.grid_m
        last_dense = int(np.clip(_TABLE_VALUES // (2 * grid_m.size) - 2, 1, _MAX_DENSE_LEVELS))
        n_levels = int(self.obstructions.last.max() + 1).bit_length()
        # At each level, runs start at every (2 ** shift)th node.
        self._shift = np.maximum(np.arange(n_levels) - last_dense, 0)
        # For a range of i + 1 nodes, the level of the longest run that fits in it.
        self._level_of = np.log2(np.arange(1, 2**n_levels)).astype(np.intp)
        by_axis = self._levels_of(grid_m.T, progress), self._levels_of(grid_m, progress)
        # Every line holds its levels end to end. All lines share one flat array, columns first,
        # so that a query is a single `take`.
        widths = np.array([[level.shape[1] for level in levels] for levels in by_axis])
        self._level_start = (np.cumsum(widths, axis=1) - widths).ravel()
        self._line_size = widths.sum(axis=1)
        axis_sizes = self._line_size * (self.obstructions.last + 1)
        self._axis_start = np.array([0, axis_sizes[0]])
        self._minima_m = np.empty(axis_sizes.sum(), np.float32)
        for levels, part in zip(by_axis, np.split(self._minima_m, axis_sizes[:1])):
            np.concatenate(levels, axis=1, out=part.reshape(len(levels[0]), -1))
        self._n_levels = n_levels

    def _levels_of(self, lines_m: np.ndarray, progress: Progress) -> list[np.ndarray]:
        """Build each level from the one below, for grid lines that are the rows of `lines_m`."""
        levels = [np.ascontiguousarray(lines_m)]
        for level in range(1, len(self._shift)):
            progress.tick()
            below = levels[-1]
            half_run = 2 ** (level - 1) >> self._shift[level - 1]
            minima = below.copy()
            np.minimum(minima[:, :-half_run], below[:, half_run:], out=minima[:, :-half_run])
            levels.append(minima[:, ::2].copy() if self._shift[level] else minima)
        return levels

    def lowest_m(
        self, axis: np.ndarray, line: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """Return a lower bound on `ObstructionGrid.on_line_m` for `across` from `low` to `high`."""
        last = self.obstructions.last
        start = clamp(line, last.take(axis)).astype(np.intp) * self._line_size.take(axis)
        start += self._axis_start.take(axis)
        end = last.take(1 - axis).astype(float)
        low = clamp(low, end)
        high = clamp(high, end)
        at_ends_m = np.minimum(self._on_line_m(start, low), self._on_line_m(start, high))
        first_node = np.ceil(low).astype(np.intp)
        last_node = high.astype(np.intp)
        at_nodes_m = self._lowest_node_m(axis, start, np.minimum(first_node, last_node), last_node)
        return np.minimum(at_ends_m, at_nodes_m, out=at_ends_m, where=first_node <= last_node)

    def _on_line_m(self, start: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Interpolate level 0, which is the ground itself, on the lines that begin at `start`."""
        fraction = np.floor(across)
        node = fraction.astype(np.intp)
        node += start
        np.subtract(across, fraction, out=fraction)
        before_m = self._minima_m.take(node).astype(float)
        fraction *= self._minima_m[1:].take(node) - before_m
        fraction += before_m
        return fraction

    def _lowest_node_m(
        self, axis: np.ndarray, start: np.ndarray, first: np.ndarray, last: np.ndarray
    ) -> np.ndarray:
        """Return a lower bound on a line's nodes from `first` to `last`, which are on the grid."""
        level = self._level_of.take(last - first)
        shift = self._shift.take(level)
        offset = self._level_start.take(level + axis * self._n_levels)
        offset += start
        # One run starts at or before the first node, and one ends at or after the last. Rounding
        # them outward may open a gap between them, which a third run covers.
        first_run = offset + (first >> shift)
        last_run = offset - (((1 << level) - 1 - last) >> shift)
        middle_run = (first_run + last_run) >> 1
        minima_m = self._minima_m
        outer_m = np.minimum(minima_m.take(first_run), minima_m.take(last_run))
        return np.minimum(outer_m, minima_m.take(middle_run))
