import random
from collections import deque

import pytest

from tradex_fix.compiled import Ticket, TicketQueue, TicketsByName


@pytest.mark.parametrize("names", [10, 300, 5000])
def test_tickets_by_name_agree_with_a_dict(names):
    chance, table, model = random.Random(names), TicketsByName(), {}
    for _ in range(20_000):
        name = f"n{chance.randrange(names)}"
        assert table.get(name) is model.get(name)
        if chance.random() < 0.6:
            ticket = Ticket(0)
            assert table.put(name, ticket) is model.get(name)
            model[name] = ticket
        else:
            table.discard(name)
            model.pop(name, None)
    assert (len(table), sorted(table)) == (len(model), sorted(model))


def test_a_queue_of_tickets_agrees_with_a_deque():
    chance, queue, model = random.Random(1), TicketQueue(), deque()
    for _ in range(2000):
        if model and chance.random() < 0.5:
            assert queue.at(len(model) - 1) is model[-1]
            assert queue.take() is model.popleft()
        else:
            model.append(Ticket(0))
            queue.append(model[-1])
        assert (len(queue), list(queue)) == (len(model), list(model))
    with pytest.raises(IndexError):
        TicketQueue().take()
