/* A port of awkward.py. It gives its commands in another order, and leaves out one that changes nothing. */

#include "protocol_board.h"

int32_t protocol_board_phases(const struct protocol_board *self)
{
    return self->const_;
}

void protocol_board_on_cycle(struct protocol_board *self, struct board *board)
{
    self->bool_ = board_confirmed(board);
    self->nobody = board_random_neighbor(board, board_partner(board));
    self->int_2 = board_uniform(board, INT32_MIN, -1);
    board_set_timer(board, 1);
    if (board_chance(board, 20000)) {
        protocol_board_on_timer(self, board);
        board_cancel_timer(board);
    } else if (!self->static_) {
        board_cancel_timer(board);
    }
}

void protocol_board_on_timer(struct protocol_board *self, struct board *board)
{
    const int32_t queue = board_is_neighbor(board, self->nobody) ? board_backlog(board, self->nobody) : 0;
    const struct protocol_board_frame message = {
        .register_ = self->volatile_,
        .char_ = (int8_t)-(queue % 129),
        .short_ = (int16_t)-(queue % 32769),
        .long_ = self->int_2,
        .unsigned_ = UINT32_MAX - (uint32_t)queue,
        .unsigned_2 = (uint16_t)queue,
        .grou00dfe = (uint8_t)board_degree(board),
        .null = board_address(board),
        .auto_ = queue % 65537,
        .true_ = self->bool_,
    };

    if (board_degree(board) == 2)
        protocol_board_send_two(board, board_neighbor(board, 0), board_neighbor(board, 1), &message);
    else
        protocol_board_broadcast(board, &message);
}

void protocol_board_on_frame(struct protocol_board *self, struct board *board, int32_t sender,
                             const struct protocol_board_frame *frame)
{
    const int32_t index = board_index_of(board, sender);

    board_cancel_timer(board);
    self->switch_[index] = frame->short_;
    self->case_[index] = frame->register_;
    self->int_ = frame->unsigned_ ^ frame->unsigned_2 ^ frame->grou00dfe
        ^ (uint32_t)frame->auto_ ^ frame->true_;
    self->int_2 = frame->char_ % 2 ? frame->long_ : frame->char_;
    self->nobody = frame->null;
}
