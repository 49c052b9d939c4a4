/* The augmentation algorithm, as one node sees it.
 *
 * From Sanghavi, Bui and Srikant, "Distributed Link Scheduling with Constant Overhead", section 4.
 *
 * This is emul/protocols/augment.py, function by function and in the same order; that file explains the
 * rules. It is freestanding C99, with no heap, no floats and no state outside `struct augment`.
 *
 *     emul header -o augment.h    the header
 *     emul conform augment.c      hold it against the Python
 */

#include "augment.h"

#define GAIN_MAX (INT32_C(1) << 30) /* above the sum of the queues on any path, so more is junk */

static bool volunteers(const struct augment *self, struct board *board);
static uint8_t choose_size(const struct augment *self, struct board *board);
static void extend(struct augment *self, struct board *board);
static void request(struct augment *self, struct board *board, int32_t peer);
static int32_t choose_neighbor(const struct augment *self, struct board *board);
static void join(struct augment *self, struct board *board, int32_t sender,
                 const struct augment_frame *frame);
static void terminate(struct augment *self, struct board *board);
static bool may_close(const struct augment *self, struct board *board);
static bool worth_switching(const struct augment *self);
static void hear_switch(struct augment *self, struct board *board, const struct augment_frame *frame);
static void pass_back(struct augment *self, struct board *board);
static void switch_(struct augment *self, struct board *board);
static void let_go(struct board *board);

int32_t augment_phases(const struct augment *self)
{
    return 4 * self->k + 2;
}

static int32_t decision_time(const struct augment *self)
{
    return board_ask(2 * self->k + 2);
}

/* Events */

void augment_on_cycle(struct augment *self, struct board *board)
{
    self->state = AUGMENT_STATE_IDLE;
    self->seed = self->parent = self->child = self->closer = NOBODY;
    self->seed_matched = self->over_old = self->loose_end = false;
    self->size = 0;
    self->gain = 0;
    if (volunteers(self, board)) {
        self->size = choose_size(self, board);
        self->seed = board_address(board);
        self->seed_matched = board_partner(board) != NOBODY;
        extend(self, board);
    }
}

void augment_on_frame(struct augment *self, struct board *board, int32_t sender,
                      const struct augment_frame *frame)
{
    const bool asked = board_now(board) % 2 == 1; /* the frame was sent in an ask half */
    const bool deciding = board_now(board) > decision_time(self);

    if (frame->kind == AUGMENT_KIND_REQ && asked && !deciding) {
        if (self->state == AUGMENT_STATE_IDLE && frame->size <= self->k
            && -GAIN_MAX <= frame->gain && frame->gain <= GAIN_MAX)
            join(self, board, sender, frame);
    } else if (frame->kind == AUGMENT_KIND_ACK && !asked) {
        if (self->state == AUGMENT_STATE_WAITING && sender == self->child) {
            board_cancel_timer(board);
            self->state = AUGMENT_STATE_USED;
        }
    } else if (frame->kind == AUGMENT_KIND_SWITCH && asked && deciding) {
        if (self->state == AUGMENT_STATE_USED && sender == self->child)
            hear_switch(self, board, frame);
        else if ((self->state == AUGMENT_STATE_IDLE || self->state == AUGMENT_STATE_TERMINUS)
                 && sender == board_partner(board))
            let_go(board);
    }
}

void augment_on_timer(struct augment *self, struct board *board)
{
    if (self->state == AUGMENT_STATE_ACTIVE) {
        extend(self, board);
    } else if (self->state == AUGMENT_STATE_WAITING) {
        self->loose_end = self->child == board_partner(board);
        self->child = NOBODY;
        terminate(self, board);
    } else if (self->state == AUGMENT_STATE_TERMINUS || self->state == AUGMENT_STATE_RELAYING) {
        pass_back(self, board);
    }
}

/* 1. Initialization */

static bool volunteers(const struct augment *self, struct board *board)
{
    return board_chance(board, self->p);
}

static uint8_t choose_size(const struct augment *self, struct board *board)
{
    return (uint8_t)board_uniform(board, 1, self->k);
}

/* 2. Iteration */

/* The active node takes the first rule that fits. */
static void extend(struct augment *self, struct board *board)
{
    const int32_t partner = board_partner(board);

    if (board_now(board) >= decision_time(self)) {
        self->child = NOBODY;
    } else if (partner != NOBODY && !self->over_old) {
        /* The old link belongs to the augmentation whether or not an ACK comes. */
        self->gain -= board_backlog(board, partner);
        self->child = partner;
    } else if ((self->parent != NOBODY && !self->over_old) || self->size == 0) {
        self->child = NOBODY;
    } else {
        self->child = choose_neighbor(self, board);
    }

    if (self->child == NOBODY)
        terminate(self, board);
    else
        request(self, board, self->child);
}

static void request(struct augment *self, struct board *board, int32_t peer)
{
    const struct augment_frame req = {
        AUGMENT_KIND_REQ, self->gain, self->seed, self->size, self->seed_matched,
    };

    augment_send(board, peer, &req);
    board_set_timer(board, board_now(board) + 2);
    self->child = peer;
    self->state = AUGMENT_STATE_WAITING;
}

static int32_t choose_neighbor(const struct augment *self, struct board *board)
{
    return board_random_neighbor(board, self->parent);
}

static void join(struct augment *self, struct board *board, int32_t sender, const struct augment_frame *frame)
{
    static const struct augment_frame ack = {AUGMENT_KIND_ACK, 0, NOBODY, 0, false};

    self->parent = sender;
    self->over_old = sender == board_partner(board);
    self->seed = frame->end;
    self->seed_matched = frame->seed_matched;
    self->size = frame->size;
    self->gain = frame->gain;
    if (!self->over_old) {
        self->gain += board_backlog(board, sender);
        if (self->size > 0) /* it is 0 already only if the two disagree about the link */
            self->size--;
    }
    augment_send(board, sender, &ack);
    board_set_timer(board, board_now(board) + 1);
    self->state = AUGMENT_STATE_ACTIVE;
}

/* 3. Termination */

static void terminate(struct augment *self, struct board *board)
{
    self->state = AUGMENT_STATE_TERMINUS;
    if (may_close(self, board)) {
        self->gain += board_backlog(board, self->seed);
        self->closer = board_address(board);
    }
    if (!worth_switching(self))
        return;
    if (board_now(board) < decision_time(self))
        board_set_timer(board, decision_time(self));
    else
        pass_back(self, board);
}

static bool may_close(const struct augment *self, struct board *board)
{
    /* A loose end also ends on an old link, but closing there would give this node two partners. */
    return self->seed_matched
        && self->over_old
        && self->size > 0
        && self->seed != self->parent
        && board_is_neighbor(board, self->seed);
}

static bool worth_switching(const struct augment *self)
{
    return self->gain > 0;
}

/* 4. Back-propagation and switching */

static void hear_switch(struct augment *self, struct board *board, const struct augment_frame *frame)
{
    self->closer = frame->end;
    if (self->parent == NOBODY) {
        switch_(self, board);
    } else if (board_now(board) < board_ask(augment_phases(self))) {
        board_set_timer(board, board_now(board) + 1);
        self->state = AUGMENT_STATE_RELAYING;
    }
}

static void pass_back(struct augment *self, struct board *board)
{
    const struct augment_frame frame = {AUGMENT_KIND_SWITCH, 0, self->closer, 0, false};

    if (self->loose_end) /* the old partner is not on the way back, so the same frame tells it to let go */
        augment_send_two(board, self->parent, board_partner(board), &frame);
    else
        augment_send(board, self->parent, &frame);
    switch_(self, board);
}

/* Take this node's new link in the augmentation, if it has one. */
static void switch_(struct augment *self, struct board *board)
{
    int32_t partner;

    if (self->parent == NOBODY && self->seed_matched)
        partner = board_is_neighbor(board, self->closer) ? self->closer : NOBODY;
    else if (self->parent != NOBODY && !self->over_old)
        partner = self->parent;
    else if (self->closer == board_address(board) && self->child == NOBODY)
        partner = self->seed;
    else
        partner = self->child;
    board_set_partner(board, partner);
    self->state = AUGMENT_STATE_SWITCHED;
}

static void let_go(struct board *board)
{
    board_set_partner(board, NOBODY);
}
