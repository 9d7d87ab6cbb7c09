"""Feeding a compiled loop with strips of points, sorting the points first, and repeating both.

A loop reads and writes whole packs at consecutive addresses. Where the arrays already look like
that it works on them in place. A constant, a last short strip and chosen points go through a
buffer that stays in the cache.

These functions work on addresses, and only run compiled. Their stored code needs no numba. Each
takes a number of points first, so that `replay` can call any of them as a step.
"""

from typing import Any

import numpy as np

# Long, so that a gather finds most of the cache lines that it needs already loaded.
STRIP = 1024
_BUFFER = STRIP + 24  # words. The padding keeps the rows in different sets of the cache
WIDEST_PACK_BYTES = 256
# Sorting only within runs this long keeps the gathers that follow in the nearest caches.
RUN = 4096
# The padding keeps the ends of the buckets in different sets of the cache.
BUCKET = RUN + 32
STEP_WORDS = 9  # a function, the address of its number of points, and its other arguments


def call_loop(loop: int, table: int, coefficients: int, points: int) -> None:
    """Call the compiled loop at the address `loop`."""
    raise NotImplementedError("Only compiled code can call an address.")


def call_step(function: int, arguments: tuple[int, ...]) -> None:
    """Call the function at an address. As in C, it may take fewer arguments than it is given."""
    raise NotImplementedError("Only compiled code can call an address.")


def pointer(address: int, like: Any) -> Any:
    """`address` as a pointer to numbers of the same type as `like`."""
    raise NotImplementedError("Only compiled code has pointers.")


def _transfer(array: Any, buffer: Any, positions: Any, count: int, step: int, inward: int) -> None:
    if not step:
        constant = array[0]
        for i in range(count):
            buffer[i] = constant
    elif inward:
        for i in range(count):
            buffer[i] = array[positions[i]]
    else:
        for i in range(count):
            array[positions[i]] = buffer[i]


def copy(
    count: int, array: int, itemsize: int, step: int, buffer: int, chosen: int, inward: int
) -> None:
    """Gather the chosen points of an array into a buffer, or scatter them. Step 0 is a constant."""
    narrow, wide = np.int32(0), np.int64(0)
    positions = pointer(chosen, wide)
    if itemsize == 4:
        _transfer(pointer(array, narrow), pointer(buffer, narrow), positions, count, step, inward)
    else:
        _transfer(pointer(array, wide), pointer(buffer, wide), positions, count, step, inward)


def workspace_words(row_count: int) -> int:
    """Room for the buffers, then the table of addresses, then the positions of a strip's points."""
    return row_count * (_BUFFER + 1) + STRIP


def feed(
    size: int,
    loop: int,
    rows_address: int,
    row_count: int,
    input_count: int,
    coefficients: int,
    chosen_address: int,
    buffers: int,
) -> None:
    """Run `loop` on `size` points: the chosen ones, or the first if their address is 0.

    A row is three words: an array's address, its item size, and 1 if it varies or 0 if not.
    """
    word = np.int64(0)
    rows, chosen = pointer(rows_address, word), pointer(chosen_address, word)
    table_address = buffers + 8 * row_count * _BUFFER
    strip_address = table_address + 8 * row_count
    table, positions = pointer(table_address, word), pointer(strip_address, word)
    widest_pack = WIDEST_PACK_BYTES // 4
    for strip in range((size + STRIP - 1) // STRIP):
        start = strip * STRIP
        count = min(STRIP, size - start)
        padded = (count + widest_pack - 1) // widest_pack * widest_pack
        in_place = chosen_address == 0 and count == padded
        if not in_place:
            for i in range(padded):
                position = start + min(i, count - 1)
                positions[i] = chosen[position] if chosen_address else position
        for r in range(row_count):
            array, itemsize, varies = rows[3 * r], rows[3 * r + 1], rows[3 * r + 2]
            if varies and in_place:
                table[r] = array + start * itemsize
                continue
            table[r] = buffers + 8 * r * _BUFFER
            if r < input_count and (varies or start == 0):
                copy(padded, array, itemsize, varies, table[r], strip_address, 1)
        call_loop(loop, table_address, coefficients, count)  # which ends on a whole pack
        if not in_place:
            for r in range(input_count, row_count):
                copy(count, rows[3 * r], rows[3 * r + 1], 1, table[r], strip_address, 0)


def sorting_bytes(grades: int, groups: int) -> int:
    """Room for a bucket of positions for each key, and then their counts."""
    return (groups * grades + 1) * (2 * BUCKET + 4)


def bucket_sort(
    size: int,
    keys_address: int,
    grades: int,
    groups: int,
    order_address: int,
    stride: int,
    sizes_address: int,
    buffers: int,
) -> None:
    """Fill a row of `stride` words for each group with its points, and count them in `sizes`."""
    key_count, sizes = groups * grades + 1, pointer(sizes_address, np.int64(0))
    buckets = pointer(buffers, np.uint16(0))
    counts = pointer(buffers + 2 * BUCKET * key_count, np.int32(0))
    for group in range(groups):
        sizes[group] = 0
    for run in range((size + RUN - 1) // RUN):
        start = run * RUN
        keys = pointer(keys_address + 4 * start, np.int32(0))
        for key in range(key_count):
            counts[key] = 0
        for i in range(min(RUN, size - start)):
            own = keys[i]
            buckets[own * BUCKET + counts[own]] = i
            counts[own] += 1
        for group in range(groups):
            for key in range(group * grades, (group + 1) * grades):
                target = pointer(order_address + 8 * (group * stride + sizes[group]), np.int64(0))
                for i in range(counts[key]):
                    target[i] = start + buckets[key * BUCKET + i]
                sizes[group] += counts[key]


def mark(size: int, status_address: int, bits: int, chosen_address: int, marks: int) -> None:
    """Set a byte for each point with any of these bits. The status may be of chosen points."""
    status, chosen = pointer(status_address, np.int32(0)), pointer(chosen_address, np.int64(0))
    present = np.int32(0)
    for i in range(size):  # which vectorises, and mostly spares the second loop
        present = np.int32(present | status[i])
    for i in range(size if present & bits else 0):
        if status[i] & bits:
            pointer(marks, np.uint8(0))[chosen[i] if chosen_address else i] = 1


def replay(
    size: int,
    steps_address: int,
    step_count: int,
    count_address: int,
    moves_address: int,
    move_count: int,
    bases_address: int,
) -> None:
    """Take all the steps on one run of points after another.

    A move is three words: where a step holds a row's address, which of the bases is that of the
    row's first point, and its item size.
    """
    word = np.int64(0)
    moves, bases = pointer(moves_address, word), pointer(bases_address, word)
    for run in range((size + RUN - 1) // RUN):
        pointer(count_address, word)[0] = min(RUN, size - run * RUN)
        for m in range(move_count):
            pointer(moves[3 * m], word)[0] = bases[moves[3 * m + 1]] + run * RUN * moves[3 * m + 2]
        for step in range(step_count):
            x = pointer(steps_address + 8 * STEP_WORDS * step, word)
            call_step(x[0], (pointer(x[1], word)[0], x[2], x[3], x[4], x[5], x[6], x[7], x[8]))
