"""2-opt and 3-opt local search that knows precedences: it repairs the broken ones, and then keeps them all.

The tour is a plain array here, since precedences speak of slots. *Cut* c is the edge before slot c, and cut n the
one back to slot 0. A *port* is one end of a cut: port 2c is the end at slot c - 1, and port 2c + 1 the end at
slot c. So `port >> 1` is its cut, and `port ^ 1` the other end. Nodes are named t1 to t6 as in `lin_kernighan`,
and p2 is the port at t2, and so on.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import new_rng_state, random_below
from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import INFINITE, Costs, cost

# The cuts i <= j <= k, and a reconnection of the two blocks between them: slots i to j - 1, and j to k - 1.
Move = tuple[int, int, int, int]

# The bits of a reconnection.
REVERSE_FIRST = 1
REVERSE_SECOND = 2
SWAP_BLOCKS = 4
INVALID = -1  # In place of a reconnection, where the move would not give one tour.

NOT_MADE = -INFINITE  # In place of a gain.

# Entries of `ArrayTour.counters`.
N_BROKEN = 0  # Precedences that the tour breaks.
N_ACTIVE = 1
N_MOVES = 2  # In the journal.

JOURNAL_SIZE = 1000  # The most moves that follow one kick.
MAX_KICK_BLOCK = 30  # Cities in a block that a kick moves. Longer ones leave deeper optima, but mostly fail.


class ArrayTour(NamedTuple):
    """A tour with its precedences, and all that the search of it changes."""

    nodes: Array  # The node in each slot.
    slots: Array  # The slot of each node.
    precedences: Array  # One to a row: the earlier node and the later one.
    candidates: Array  # [node, rank]: the other ends of its candidate edges.
    first_cut: int  # Moves cut only from here...
    last_cut: int  # ...to here, both included, so that the fixed ends stay.
    nodes_per_city: int  # A kick cuts only between cities.
    active: Array  # A stack of the nodes from which moves are still to be tried.
    is_active: Array  # For each node.
    journal: Array  # The moves since the last kick, one to a row.
    counters: Array  # N_BROKEN, N_ACTIVE and N_MOVES.
    scratch: Array  # Holds the nodes that a move rearranges.
    rng: Array


def new_array_tour(
    nodes: Array,
    precedences: Array,
    candidates: Array,
    first_cut: int,
    last_cut: int,
    nodes_per_city: int,
    rng: np.random.Generator,
) -> ArrayTour:
    slots = np.argsort(nodes).astype(np.int64)
    counters = np.zeros(3, np.int64)
    counters[N_BROKEN] = np.count_nonzero(slots[precedences[:, 0]] > slots[precedences[:, 1]])
    return ArrayTour(
        nodes=nodes,
        slots=slots,
        precedences=precedences,
        candidates=candidates,
        first_cut=first_cut,
        last_cut=last_cut,
        nodes_per_city=nodes_per_city,
        active=np.zeros(len(nodes), np.int64),
        is_active=np.zeros(len(nodes), np.bool_),
        journal=np.zeros((JOURNAL_SIZE, 4), np.int64),
        counters=counters,
        scratch=nodes.copy(),
        rng=new_rng_state(rng),
    )


@inline
def _slot_after(slot: int, move: Move) -> int:
    """Where a move takes the node that is in a slot."""
    i, j, k, reconnection = move
    if slot < i or slot >= k:
        return slot
    if slot < j:
        in_block = i + j - 1 - slot if reconnection & REVERSE_FIRST else slot
        return in_block + (k - j if reconnection & SWAP_BLOCKS else 0)
    in_block = j + k - 1 - slot if reconnection & REVERSE_SECOND else slot
    return in_block - (j - i if reconnection & SWAP_BLOCKS else 0)


@subroutine
def _broken_after(tour: ArrayTour, move: Move, max_broken: int) -> int:
    """How many precedences a move leaves broken. It stops counting above `max_broken`."""
    broken = 0
    for row in range(len(tour.precedences)):
        earlier, later = tour.precedences[row, 0], tour.precedences[row, 1]
        broken += _slot_after(tour.slots[earlier], move) > _slot_after(tour.slots[later], move)
        if broken > max_broken:
            break
    return broken


@subroutine
def _rearrange(tour: ArrayTour, move: Move) -> None:
    """Move the nodes as a move says, with no checks and no record."""
    for slot in range(move[0], move[2]):
        tour.scratch[_slot_after(slot, move)] = tour.nodes[slot]
    for slot in range(move[0], move[2]):
        node = tour.scratch[slot]
        tour.nodes[slot] = node
        tour.slots[node] = slot


@inline
def _activate(tour: ArrayTour, node: int) -> None:
    if not tour.is_active[node]:
        tour.active[tour.counters[N_ACTIVE]] = node
        tour.is_active[node] = True
        tour.counters[N_ACTIVE] += 1


@inline
def _node_at(tour: ArrayTour, port: int) -> int:
    slot = (port - 1) >> 1
    return tour.nodes[slot if slot < len(tour.nodes) else 0]


@inline
def _port_of(tour: ArrayTour, node: int, backward: int) -> int:
    """A node's port on the edge to the next node, or with `backward` to the one before. It is -1 if that must stay."""
    cut = tour.slots[node] + 1 - backward
    cut = cut if cut else len(tour.nodes)
    return 2 * cut + backward if tour.first_cut <= cut <= tour.last_cut else -1


@subroutine
def _make_move(tour: ArrayTour, move: Move, max_broken: int) -> bool:
    """Make a move, unless it leaves more than `max_broken` precedences broken. Returns whether it did."""
    broken = _broken_after(tour, move, max_broken)
    if broken > max_broken:
        return False
    for k in range(6):  # Both ends of the three cuts.
        _activate(tour, _node_at(tour, 2 * move[k >> 1] + (k & 1)))
    for k in range(4):
        tour.journal[tour.counters[N_MOVES], k] = move[k]
    tour.counters[N_MOVES] += 1
    tour.counters[N_BROKEN] = broken
    _rearrange(tour, move)
    return True


@subroutine
def _undo_moves(tour: ArrayTour) -> None:
    """Undo all the moves in the journal."""
    for entry in range(tour.counters[N_MOVES] - 1, -1, -1):
        row = tour.journal[entry]
        i, j, k, reconnection = row[0], row[1], row[2], row[3]
        if reconnection & SWAP_BLOCKS:  # The first block is now the second, so its cut and its bit move too.
            j = i + k - j
            reconnection = (
                SWAP_BLOCKS | (reconnection & REVERSE_FIRST) << 1 | (reconnection & REVERSE_SECOND) >> 1
            )
        _rearrange(tour, (i, j, k, reconnection))


@inline
def _joined_port(port: int, p2: int, p3: int, p5: int) -> int:
    """The port that the move of `_three_opt` joins to this one."""
    p1, p4, p6 = p2 ^ 1, p3 ^ 1, p5 ^ 1
    if port == p2 or port == p4 or port == p6:
        return p3 if port == p2 else p5 if port == p4 else p1
    return p2 if port == p3 else p4 if port == p5 else p6


@inline
def _three_opt(p2: int, p3: int, p5: int) -> Move:
    """The move that cuts at these ports, and joins t2-t3, t4-t5 and t6-t1. Its reconnection may be INVALID."""
    a, b, c = p2 >> 1, p3 >> 1, p5 >> 1
    i, k = min(a, b, c), max(a, b, c)
    j = a + b + c - i - k
    # The ports at which the rearranged blocks will begin and end. The first block has 2i + 1 and 2j.
    first = _joined_port(2 * i, p2, p3, p5)
    last = _joined_port(2 * k + 1, p2, p3, p5)
    swapped = first > 2 * j
    if i == j or j == k or first == 2 * k + 1 or swapped == (last > 2 * j):
        return i, j, k, INVALID
    if swapped:
        reversals = (REVERSE_SECOND if first == 2 * k else 0) | (REVERSE_FIRST if last == 2 * i + 1 else 0)
        return i, j, k, SWAP_BLOCKS | reversals
    return i, j, k, (REVERSE_FIRST if first == 2 * j else 0) | (REVERSE_SECOND if last == 2 * j + 1 else 0)


@inline
def _try_move(tour: ArrayTour, move: Move, gain: int) -> bool:
    """Make a move if it leaves fewer precedences broken, or gains and leaves no more. Returns whether it did."""
    max_broken = tour.counters[N_BROKEN] - (gain <= 0)
    return move[3] != INVALID and _make_move(tour, move, max_broken)


@inline
def _complete_move(costs: Costs, tour: ArrayTour, p2: int, p3: int, g2: int, max_loss: int) -> int:
    """Close a move as 2-opt, or else as 3-opt, and make it. Returns its gain, or NOT_MADE.

    `g2` is the gain of removing t1-t2 and t3-t4, and adding t2-t3.
    """
    t1, t4 = _node_at(tour, p2 ^ 1), _node_at(tour, p3 ^ 1)
    gain = g2 - cost(costs, t4, t1)
    i, j = min(p2, p3) >> 1, max(p2, p3) >> 1
    same_side = (p2 ^ p3) & 1 == 0  # Otherwise 2-opt would leave two subtours.
    if same_side and gain + max_loss > 0 and _try_move(tour, (i, j, j, REVERSE_FIRST), gain):
        return gain
    for t5 in tour.candidates[t4]:
        g3 = g2 - cost(costs, t4, t5)
        if g3 + max_loss <= 0:
            continue
        for backward in range(2):
            p5 = _port_of(tour, int64(t5), backward)
            if p5 >= 0:
                t6 = _node_at(tour, p5 ^ 1)
                gain = g3 + cost(costs, t5, t6) - cost(costs, t6, t1)
                if gain + max_loss > 0 and _try_move(tour, _three_opt(p2, p3, p5), gain):
                    return gain
    return NOT_MADE


@inline
def _replace_edge(costs: Costs, tour: ArrayTour, p2: int, max_loss: int) -> int:
    """Make the first acceptable move that removes the edge at a port. Returns its gain, or 0 if there is none."""
    t2 = _node_at(tour, p2)
    g0 = cost(costs, _node_at(tour, p2 ^ 1), t2)
    for t3 in tour.candidates[t2]:
        g1 = g0 - cost(costs, t2, t3)
        if g0 + max_loss <= 0 or g1 + max_loss <= 0:
            continue
        for backward in range(2):
            p3 = _port_of(tour, int64(t3), backward)
            if p3 >= 0 and p3 >> 1 != p2 >> 1:
                g2 = g1 + cost(costs, t3, _node_at(tour, p3 ^ 1))
                gain = _complete_move(costs, tour, p2, p3, g2, max_loss)
                if gain != NOT_MADE:
                    return gain
    return 0


@subroutine
def _descend(costs: Costs, tour: ArrayTour, max_loss: int, undoable: bool, halt: Array) -> int:
    """Try moves from the active nodes until none is left. Returns the gain.

    If it is `undoable`, the journal keeps all moves. A full journal, like a halt, only empties the stack.
    """
    counters = tour.counters
    total_gain = 0
    while counters[N_ACTIVE]:
        counters[N_ACTIVE] -= 1
        node = tour.active[counters[N_ACTIVE]]
        tour.is_active[node] = False
        if not undoable:
            counters[N_MOVES] = 0
        if is_set(halt) or counters[N_MOVES] + 2 > JOURNAL_SIZE:
            continue
        for backward in range(2):
            port = _port_of(tour, node, backward)
            if port >= 0:
                total_gain += _replace_edge(costs, tour, port, max_loss if counters[N_BROKEN] else 0)
    return total_gain


@subroutine
def _kick(costs: Costs, tour: ArrayTour) -> int:
    """Swap two short neighbouring blocks, if the precedences allow it. Returns what that adds to the length."""
    stride = tour.nodes_per_city
    i = tour.first_cut + stride * random_below(tour.rng, (tour.last_cut - tour.first_cut) // stride)
    j = i + stride * (1 + random_below(tour.rng, MAX_KICK_BLOCK))
    k = j + stride * (1 + random_below(tour.rng, MAX_KICK_BLOCK))
    if k > tour.last_cut:
        return 0
    loss = 0
    for cut, next_cut in ((i, j), (j, k), (k, i)):
        tail = _node_at(tour, 2 * cut)
        old_head, new_head = _node_at(tour, 2 * cut + 1), _node_at(tour, 2 * next_cut + 1)
        loss += cost(costs, tail, new_head) - cost(costs, tail, old_head)
    return loss if _make_move(tour, (i, j, k, SWAP_BLOCKS), 0) else 0


@cached_kernel
def improve(costs: Costs, tour: ArrayTour, nodes: Array, max_loss: int, kicks: int, halt: Array) -> None:
    """Descend from some nodes. A move that repairs a precedence may lengthen the tour by less than `max_loss`.

    Then, `kicks` times: kick, descend, and undo both if the tour is longer. Kicks need a tour that breaks none.
    """
    for node in nodes:
        _activate(tour, node)
    for kick in range(kicks + 1):
        tour.counters[N_MOVES] = 0
        loss = _kick(costs, tour) if kick else 0
        if _descend(costs, tour, max_loss, kick > 0, halt) < loss and kick:
            _undo_moves(tour)
        if is_set(halt):
            return
