"""A tree drawn in characters. Each node has a line of its own, so every label has room."""

import re
from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.trees.layout import NO_SCALE, layout_of, outer_children
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.source import as_bytes

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
# By the sum of the directions in which lines leave a cell.
_BOX_DRAWING = " │││─┘┐┤─└┌├─┴┬┼"
_ASCII = " |||-+++-+++-+++"


def _rows(tree: Tree) -> Integers:
    """Return each node's line, which for an inner node is in the middle of its children's."""
    children = tree.children()
    order, stack = [], [(0, False)]
    while stack:
        node, opened = stack.pop()
        if opened or not children[node]:
            order.append(node)
            continue
        own = [(child, False) for child in children[node]]
        own.insert(len(own) // 2, (node, True))
        stack += reversed(own)
    return np.argsort(order)


def _columns(tree: Tree, places: Floats, room: int) -> tuple[int, Integers]:
    """Return the scale and each node's column. Given room, no branch with a length vanishes."""
    parents, real = tree.parents.tolist(), (places > places[tree.parents]).tolist()
    for span in (room, room - 2, room - 5):
        columns = np.rint(places * span).astype(int).tolist()
        for node in range(1, len(parents)):
            columns[node] = max(columns[node], columns[parents[node]] + real[node])
        if max(columns) <= room:
            return span, np.array(columns)
    return room, np.rint(places * room).astype(np.int64)


def tree_lines(tree: Tree, width: int, ascii_only: bool) -> Iterator[bytes]:
    """Yield the lines of a drawing about `width` characters wide, and last its scale bar."""
    require_memory(len(tree.labels) * (width + 200), "this drawing", "lower --width")
    # Names come from files, and must not be able to drive the terminal.
    labels = [re.sub("[\x00-\x1f\x7f-\x9f]", "?", label) for label in tree.labels]
    layout, rows = layout_of(tree), _rows(tree)
    room, moved = width - 2 - np.array([len(label) for label in labels]), layout.places > 0
    span = int(np.clip((room[moved] / layout.places[moved]).min(initial=width), width // 3, width))
    span, columns = _columns(tree, layout.places, span)
    grid = np.zeros((len(rows), columns.max() + 1), np.uint8)
    firsts, lasts = (rows[side].tolist() for side in outer_children(tree))
    lefts = np.append(0, columns[tree.parents[1:]]).tolist()
    each = zip(rows.tolist(), lefts, columns.tolist(), firsts, lasts, strict=True)
    for row, left, column, first, last in each:
        grid[row, left:column] |= _RIGHT
        grid[row, left + 1 : column + 1] |= _LEFT
        grid[min(first, row) : last, column] |= _DOWN
        grid[min(first, row) + 1 : last + 1, column] |= _UP
    grid[rows[tree.tips], columns[tree.tips]] |= _RIGHT

    glyphs = dict(enumerate(_ASCII if ascii_only else _BOX_DRAWING))
    for row, node in enumerate(np.argsort(rows).tolist()):
        lines = grid[row, : columns[node] + 1].tobytes().decode().translate(glyphs)
        yield as_bytes(f"{lines} {labels[node]}\n" if labels[node] else f"{lines}\n")
    if layout.depth:
        cells = [_UP | _DOWN | _RIGHT, *[_LEFT | _RIGHT] * span, _UP | _DOWN | _LEFT]
        del cells[max(1, round(layout.bar / layout.depth * span)) : -1]
        yield as_bytes(f"\n{''.join(glyphs[cell] for cell in cells)} {layout.bar:g}\n")
    elif (tree.lengths == 0).any():
        yield as_bytes(f"\n{NO_SCALE}\n")
