"""The augmentation algorithm, steered by the queues that a node can see, and made to survive a real radio.

It keeps `augment`'s machine, frame and budget, and adds five rules. A *free* node is one with no partner.

1. Healing. A node lets go of a partner that has not confirmed `patience` data exchanges in a row. Until it
   is confirmed, no augmentation passes over that link, so a disagreement does not spread.
2. Yielding. Both ends let go of an old link whose queue is empty. They read the same queue, so no frame
   is needed, and no weight is lost.
3. Seeking. A free node with packets may become a seed in any growing phase, the more likely the longer its
   queue, and may try again if it gets no ACK. REQ mostly takes the longest queue not yet tried.
4. Declining. A node mostly ignores a REQ that would not pay for its old link, which leaves both unused.
5. Gleaning. While SWITCH frames travel in the ask halves, free nodes pair up: REQ in an answer half, and
   ACK in the next ask half. Those frames reach only nodes that wait for no SWITCH in that half.

The paper's own seeds remain, with probability p, and rules 3 to 5 can all stand aside by chance. So every
set of augmentations in the proof of Proposition 2 keeps a probability bounded above zero.
"""

import attrs

from emul.board import NOBODY, U8, Address, Board, Probability, Table, ask, param, probability, table, tally
from emul.protocols.augment import Augment, Frame, Kind, State

__all__ = ["Guided"]

BUDGET = 3  # control frames a cycle
STRAY = probability(1 / 64)  # of choosing as the paper does, whatever the queues say
OFFER = probability(1 / 2)  # of sending rather than listening, in a round of gleaning


@attrs.define
class Guided(Augment):
    """`augment`'s guarantee and budget, with far shorter queues and recovery from lost frames."""

    p: Probability = param(0.02)
    eagerness: Probability = param(0.35)  # of seeking in one phase, when the queue is long
    patience: U8 = param(3, low=1)

    known: Address = NOBODY  # the partner that `misses` is about
    misses: U8 = 0
    sent: U8 = 0
    tried: Table[bool] = table()
    offered: Address = NOBODY
    gleaned: bool = False

    # Events

    def on_cycle(self, board: Board) -> None:
        self.review_partner(board)
        self.sent = 0
        self.offered = NOBODY
        self.gleaned = False
        self.forget_tries(board)
        super().on_cycle(board)
        if self.state == State.IDLE and board.partner() == NOBODY:
            self.seek(board)

    def on_frame(self, board: Board, sender: int, frame: Frame) -> None:
        if board.now() > self.decision_time() and frame.kind != Kind.SWITCH:
            self.hear_gleaner(board, sender, frame)
        else:
            super().on_frame(board, sender, frame)

    def on_timer(self, board: Board) -> None:
        if board.now() % 2 == 1:
            self.glean(board)
        elif self.state == State.IDLE or (self.state == State.WAITING and self.is_free_seed()):
            self.state = State.IDLE
            self.seed = self.child = NOBODY
            self.seek(board)
        else:
            super().on_timer(board)

    # 1. Healing, and 2. Yielding

    def review_partner(self, board: Board) -> None:
        partner = board.partner()
        if partner != self.known or board.confirmed():
            self.misses = 0
        if partner != NOBODY:
            self.misses += not board.confirmed()
            if self.misses >= self.patience or board.backlog(partner) == 0:
                board.set_partner(NOBODY)
                self.misses = 0
        self.known = board.partner()

    def volunteers(self, board: Board) -> bool:
        return self.misses == 0 and super().volunteers(board)

    def extend(self, board: Board) -> None:
        partner = board.partner()
        ends_here = self.size == 0 or self.misses > 0 or board.now() >= self.decision_time()
        if partner != NOBODY and not self.over_old and ends_here:
            # A loose end is safe whether or not the old partner was asked.
            self.gain -= board.backlog(partner)
            self.loose_end = True
            self.terminate(board)
            return
        super().extend(board)
        if self.state == State.WAITING:
            self.sent += 1
            self.tried[board.index_of(self.child)] = True

    # 3. Seeking

    def is_free_seed(self) -> bool:
        return self.parent == NOBODY and not self.seed_matched

    def may_grow(self) -> bool:
        """Two frames must be left: ACK and SWITCH, or REQ and one for gleaning."""
        return self.sent + 2 <= BUDGET

    def seek(self, board: Board) -> None:
        peer = self.longest(board, NOBODY)
        if board.now() >= self.decision_time() or peer == NOBODY or not self.may_grow():
            if peer != NOBODY:
                board.set_timer(self.decision_time() + 1)
            return
        queue = board.backlog(peer)
        if board.chance(self.eagerness * queue // (queue + 2)):
            self.size = self.k
            self.seed = board.address()
            self.extend(board)
        else:
            board.set_timer(board.now() + 2)

    def choose_neighbor(self, board: Board) -> int:
        if board.chance(STRAY):
            return super().choose_neighbor(board)
        return self.longest(board, self.parent)

    def longest(self, board: Board, excluding: int) -> int:
        """The neighbour not yet tried with the longest queue, or NOBODY if all those are empty."""
        best, most = NOBODY, 0
        for index in range(board.degree()):
            peer = board.neighbor(index)
            if peer != excluding and not self.tried[index]:
                queue = board.backlog(peer)
                if queue > most:
                    best, most = peer, queue
        return best

    def forget_tries(self, board: Board) -> None:
        for index in range(board.degree()):
            self.tried[index] = False

    # 4. Declining

    def join(self, board: Board, sender: int, frame: Frame) -> None:
        partner = board.partner()
        if not self.may_grow() or (sender == partner and self.misses > 0):
            return
        if partner != NOBODY and sender != partner:
            pays = frame.gain + board.backlog(sender) > board.backlog(partner)
            if not pays and not board.chance(STRAY):
                return
        self.sent += 1
        super().join(board, sender, frame)

    # 5. Gleaning

    def pass_back(self, board: Board) -> None:
        self.sent += 1
        super().pass_back(board)

    def switch(self, board: Board) -> None:
        super().switch(board)
        self.glean(board)

    def let_go(self, board: Board) -> None:
        super().let_go(board)
        self.glean(board)

    def may_glean(self, board: Board) -> bool:
        """A seed in the USED state is free, but a SWITCH may be on its way."""
        return board.partner() == NOBODY and self.state != State.USED and self.state != State.RELAYING

    def glean(self, board: Board) -> None:
        now = board.now()
        if not self.may_glean(board) or self.sent >= BUDGET or now + 1 > ask(self.phases()):
            return
        peer = self.longest(board, NOBODY)
        if peer == NOBODY:
            return
        if now % 2 == 1 and board.chance(OFFER):
            board.send(peer, Frame(Kind.REQ))
            self.sent += 1
            self.tried[board.index_of(peer)] = True
            self.offered = peer
        board.set_timer(now + 1 + now % 2)

    def hear_gleaner(self, board: Board, sender: int, frame: Frame) -> None:
        if not self.may_glean(board):
            return
        if frame.kind == Kind.ACK and sender == self.offered:
            board.set_partner(sender)
            self.gleaned = True
        elif frame.kind == Kind.REQ and board.now() % 2 == 0:
            if self.sent < BUDGET and board.now() <= ask(self.phases()):
                board.send(sender, Frame(Kind.ACK))
                self.sent += 1
                board.set_partner(sender)

    @tally("gleaned")
    def has_gleaned(self) -> bool:
        return self.gleaned
