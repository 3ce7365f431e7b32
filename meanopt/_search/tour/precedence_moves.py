"""2-opt and 3-opt local search with precedences: it repairs the broken precedences, and then keeps them all.

A precedence requires one node to come anywhere before another. Checking it needs each node's position, or *slot*, so
the tour is a plain array here. A move's *gain* is how much it shortens the tour. A move is accepted if it gains and
breaks no more precedences than before, or if it breaks fewer and lengthens the tour by less than `max_loss`, which
the caller increases whenever the repair stalls. A *kick* is a random move that perturbs a local optimum.

*Cut* c is the edge before slot c, and cut n is the edge back to slot 0. A *port* is one end of a cut: port 2c is the
end at slot c - 1, and port 2c + 1 the end at slot c. So `port >> 1` is its cut, and `port ^ 1` the other end.

As in Lin-Kernighan, a move removes the edges t1-t2, t3-t4 and t5-t6, and adds t2-t3, t4-t5 and t6-t1. The port at
node t1 is p1, and so on, so that p1 = p2 ^ 1, p4 = p3 ^ 1 and p6 = p5 ^ 1. The partial gain g0 is the cost of t1-t2,
g1 is the gain after adding t2-t3, g2 after removing t3-t4, and g3 after adding t4-t5.

Costs are symmetric, so reversing a block never changes the cost of the edges within it. An asymmetric problem was
made symmetric by giving each city two nodes, which a *fixed* edge of hugely negative cost joins.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import new_rng_state, random_below
from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import INFINITE, Costs, cost

# (i, j, k, reconnection). The cuts i <= j <= k bound two blocks: the first is slots i to j - 1, and the second is slots
# j to k - 1, which is empty in a 2-opt move. The reconnection says how the blocks are put back.
Move = tuple[int, int, int, int]

# The bits of a reconnection.
REVERSE_FIRST = 1
REVERSE_SECOND = 2
SWAP_BLOCKS = 4
INVALID = -1  # In place of a reconnection, where the move would not give one tour.

NOT_MADE = -INFINITE  # Returned in place of a gain if no move was made.

# Indices into `ArrayTour.counters`.
N_BROKEN = 0  # The number of precedences that the tour breaks.
N_ACTIVE = 1  # The height of the stack `active`.
N_MOVES = 2  # The number of moves in the journal.

JOURNAL_SIZE = 1000  # The most moves that can be undone: a kick and the descent after it.
# The most cities in a block that a kick moves. Kicks with longer blocks can escape deeper local optima, but mostly
# fail.
MAX_KICK_BLOCK = 30


class ArrayTour(NamedTuple):
    """A tour with its precedences, and all that the search of it changes."""

    nodes: Array  # The node in each slot.
    slots: Array  # The slot of each node.
    precedences: Array  # One to a row: the earlier node and the later one.
    candidates: Array  # [node, rank], as uint32: the other ends of the promising edges that moves may add.
    first_cut: int  # The lowest cut that a move may use. The slots before it hold a fixed start.
    last_cut: int  # The highest cut that a move may use. Any slots from it on hold a fixed end.
    nodes_per_city: int  # 2 for an asymmetric problem, and else 1. A kick cuts only between cities.
    active: Array  # A stack of the nodes from which moves are still to be tried.
    is_active: Array  # For each node, whether it is on that stack.
    journal: Array  # The last kick and the moves since, one to a row, so that they can be undone.
    counters: Array  # Indexed by N_BROKEN, N_ACTIVE and N_MOVES.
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
def _slot_after_move(slot: int, move: Move) -> int:
    """The slot to which a move takes the node that is now in `slot`."""
    i, j, k, reconnection = move
    if slot < i or slot >= k:
        return slot
    if slot < j:
        in_block = i + j - 1 - slot if reconnection & REVERSE_FIRST else slot
        return in_block + (k - j if reconnection & SWAP_BLOCKS else 0)
    in_block = j + k - 1 - slot if reconnection & REVERSE_SECOND else slot
    return in_block - (j - i if reconnection & SWAP_BLOCKS else 0)


@subroutine
def _broken_after_move(tour: ArrayTour, move: Move, max_broken: int) -> int:
    """How many precedences would be broken after a move. It stops counting above `max_broken`."""
    broken = 0
    for row in range(len(tour.precedences)):
        earlier, later = tour.precedences[row, 0], tour.precedences[row, 1]
        broken += _slot_after_move(tour.slots[earlier], move) > _slot_after_move(tour.slots[later], move)
        if broken > max_broken:
            break
    return broken


@subroutine
def _rearrange(tour: ArrayTour, move: Move) -> None:
    """Move the nodes as a move says, with no checks and no record."""
    for slot in range(move[0], move[2]):
        tour.scratch[_slot_after_move(slot, move)] = tour.nodes[slot]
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
    """The node at a port. Port 2n + 1 wraps round to slot 0."""
    slot = (port - 1) >> 1
    return tour.nodes[slot if slot < len(tour.nodes) else 0]


@inline
def _port_of(tour: ArrayTour, node: int, backward: int) -> int:
    """A node's port on its edge to the next node or, if `backward` is 1, to the previous node.

    Returns -1 if that edge lies outside `first_cut` to `last_cut`, and so may not be cut.
    """
    cut = tour.slots[node] + 1 - backward
    cut = cut if cut else len(tour.nodes)
    return 2 * cut + backward if tour.first_cut <= cut <= tour.last_cut else -1


@subroutine
def _make_move(tour: ArrayTour, move: Move, max_broken: int) -> bool:
    """Make a move, unless it leaves more than `max_broken` precedences broken. Returns whether it did."""
    broken = _broken_after_move(tour, move, max_broken)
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
    # The first block has the ports 2i + 1 and 2j, the second 2j + 1 and 2k, and the rest of the tour 2i and 2k + 1.
    # The ports that get joined to the rest are where the rearranged slots will start and end.
    start_port = _joined_port(2 * i, p2, p3, p5)
    end_port = _joined_port(2 * k + 1, p2, p3, p5)
    swapped = start_port > 2 * j
    # The move is invalid if either block is empty, if the rest of the tour is joined to itself, or if both ends of the
    # rest are joined to the same block, which leaves the other block as a subtour.
    if i == j or j == k or start_port == 2 * k + 1 or swapped == (end_port > 2 * j):
        return i, j, k, INVALID
    if swapped:
        first_bit = REVERSE_FIRST if end_port == 2 * i + 1 else 0
        second_bit = REVERSE_SECOND if start_port == 2 * k else 0
        return i, j, k, SWAP_BLOCKS | first_bit | second_bit
    first_bit = REVERSE_FIRST if start_port == 2 * j else 0
    second_bit = REVERSE_SECOND if end_port == 2 * j + 1 else 0
    return i, j, k, first_bit | second_bit


@inline
def _try_move(tour: ArrayTour, move: Move, gain: int) -> bool:
    """Make a move unless it is invalid or the precedences forbid it. Returns whether the move was made.

    A move with a gain may leave as many precedences broken as there are now. Without a gain, it must repair at least
    one, which is why `max_broken` is then one less.
    """
    max_broken = tour.counters[N_BROKEN] - (gain <= 0)
    return move[3] != INVALID and _make_move(tour, move, max_broken)


@inline
def _complete_move(costs: Costs, tour: ArrayTour, p2: int, p3: int, g2: int, max_loss: int) -> int:
    """Finish a move as 2-opt, or else as 3-opt, and make it if it is acceptable. Returns its gain, or NOT_MADE.

    `g2` is the gain of removing t1-t2 and t3-t4, and adding t2-t3.
    """
    t1, t4 = _node_at(tour, p2 ^ 1), _node_at(tour, p3 ^ 1)
    gain = g2 - cost(costs, t4, t1)
    i, j = min(p2, p3) >> 1, max(p2, p3) >> 1
    # 2-opt leaves two subtours unless t2 and t3 both lie before their cuts, or both after them.
    same_side = (p2 ^ p3) & 1 == 0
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
    """Make the first acceptable move that removes the edge at port `p2`, and return its gain.

    If there is no such move it returns 0, rather than NOT_MADE, because the caller only sums the gains.
    """
    t2 = _node_at(tour, p2)
    g0 = cost(costs, _node_at(tour, p2 ^ 1), t2)
    for t3 in tour.candidates[t2]:
        g1 = g0 - cost(costs, t2, t3)
        # The gain criterion, relaxed by `max_loss`. Its test of g0 rejects the removal of a fixed edge.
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
    """Try moves from the active nodes until none is left, and return the total gain.

    If `undoable`, the journal keeps all the moves. If the journal is full or the flag `halt` is set, the stack is
    drained without moving, so that `is_active` is still cleared.
    """
    counters = tour.counters
    total_gain = 0
    while counters[N_ACTIVE]:
        counters[N_ACTIVE] -= 1
        node = tour.active[counters[N_ACTIVE]]
        tour.is_active[node] = False
        if not undoable:
            counters[N_MOVES] = 0
        # A node can make two moves, one for each edge.
        if is_set(halt) or counters[N_MOVES] + 2 > JOURNAL_SIZE:
            continue
        for backward in range(2):
            port = _port_of(tour, node, backward)
            if port >= 0:
                total_gain += _replace_edge(costs, tour, port, max_loss if counters[N_BROKEN] else 0)
    return total_gain


@subroutine
def _kick(costs: Costs, tour: ArrayTour) -> int:
    """Swap two short neighbouring blocks, chosen at random, and return what that adds to the tour's length.

    If the blocks run past `last_cut` or the swap would break a precedence, it changes nothing and returns 0.
    """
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
def improve(
    costs: Costs, tour: ArrayTour, start_nodes: Array, max_loss: int, kicks: int, halt: Array
) -> None:
    """Improve the tour in place: descend to a local optimum from the `start_nodes`, and then make `kicks` kicks.

    After each kick it descends again, and undoes the kick and that descent if the tour has become longer. Kicks need
    a tour that breaks no precedence. Another thread sets the flag `halt` to stop the search.
    """
    for node in start_nodes:
        _activate(tour, node)
    for kick in range(kicks + 1):  # Round 0 is the first descent, which has no kick and is never undone.
        tour.counters[N_MOVES] = 0
        loss = _kick(costs, tour) if kick else 0
        gain = _descend(costs, tour, max_loss, kick > 0, halt)
        if gain < loss and kick:
            _undo_moves(tour)
        if is_set(halt):
            return
