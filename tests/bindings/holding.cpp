// What one call returned outlasts the other calls. The bus has live books of `feed` in A and B, and nothing else.
// It uses only what the released headers have, and AddressSanitizer is the judge of freed memory.
#include <cassert>
#include <string_view>
#include <tickring.hpp>

using namespace tickring;

static bool is(const Book &book, std::string_view symbol) {
    return book.symbol == symbol && price_for(book, TICKRING_SIDE_BID, 1)->worst == book.bids[1].price;
}

static void names_go_back_in(Subscriber &bus) {
    const Feed *feed = bus.feeds()[0];
    const char *name = feed->name;
    assert(!bus.reference(name, "A", "tick") && !bus.reference(name, feed->detail, name));

    const Event *status = bus.poll();
    while (status->kind != TICKRING_EVENT_KIND_STATUS) status = bus.poll();
    assert(!bus.reference(status->feed, "A", "tick") && feed->detail == std::string_view("fine"));
    assert(bus.feeds().size() == 1 && bus.find(name, "A", TICKRING_VIEW_DEPTH) && status->feed == std::string_view(name));
}

static void books_are_held_together(Subscriber &bus) {
    const Book *a = bus.find("feed", "A", TICKRING_VIEW_DEPTH), *b = bus.find("feed", "B", TICKRING_VIEW_DEPTH);
    assert(is(*a, "A") && is(*b, "B"));
    const Book &first = bus.book(a->id), &second = bus.book(b->id);
    assert(is(first, "A") && is(second, "B"));
    auto best = bus.best_feed("A", TICKRING_SIDE_BID, 1), other = bus.best_feed("B", TICKRING_SIDE_BID, 1);
    assert(is(*best->first, "A") && is(*other->first, "B"));
}

static void lists_are_held_together(Subscriber &bus) {
    assert(bus.select(nullptr, "A").changed().size() == 1);
    auto all = bus.select(nullptr, "B").books(), changed = bus.changed();
    assert(all.size() == 2 && is(*all[0], "A") && changed.size() == 1 && is(*changed[0], "B"));
}

static void markets_are_held_together(Subscriber &bus) {
    const Market &a = bus.market("A"), &b = bus.market("B"), &dated = bus.market("A", 20260302);
    assert(a.bids[0].book_id == 0 && b.bids[0].book_id == 1 && dated.bid_count == 0);
}

static void events_are_held_together(Subscriber &bus) {
    const Event *events[2];
    const Book *books[2];
    for (int at : {0, 1}) {
        do events[at] = bus.poll();
        while (events[at]->kind != TICKRING_EVENT_KIND_UPDATE);
        books[at] = &bus.update_book();
    }
    bus.find("feed", "B", TICKRING_VIEW_DEPTH);
    assert(events[0]->book_id == 0 && events[1]->book_id == 1 && is(*books[0], "A") && is(*books[1], "B"));
}

int main(int argc, char **argv) {
    assert(argc == 3);
    void (*checks[])(Subscriber &) = {names_go_back_in, books_are_held_together, lists_are_held_together,
                                      markets_are_held_together, events_are_held_together};
    Subscriber bus(argv[1]);
    checks[std::stoi(argv[2])](bus);
}
