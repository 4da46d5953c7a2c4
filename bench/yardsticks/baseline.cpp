// Two C++ order books to measure against.
//   g++ -std=c++17 -O3 -march=native baseline.cpp -o baseline && ./baseline map|flat FILE
// Prints nanoseconds per request, trades and lots, for one pass over a file from workloads.py.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <list>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

enum { NEW = 0, CANCEL = 1, REDUCE = 3, BUY = 1 };  // a REDUCE takes `lots` off an order, and leaves some
struct Request { int64_t action, id, side, price, lots; };
struct Totals { int64_t trades = 0, lots = 0; };

// The textbook design: a tree of levels, a list per level, a hash map for cancels.
struct MapBook : Totals {
    struct Order { int64_t id, lots; };
    using Levels = std::map<int64_t, std::list<Order>>;  // bids by negated price, so the best is first
    struct Place { Levels* side; Levels::iterator level; std::list<Order>::iterator order; };
    Levels bids, asks;
    std::unordered_map<int64_t, Place> places;

    explicit MapBook(size_t) {}

    void remove(int64_t id) {
        auto found = places.find(id);
        if (found == places.end()) return;
        auto [side, level, order] = found->second;
        level->second.erase(order);
        if (level->second.empty()) side->erase(level);
        places.erase(found);
    }

    void apply(const Request& r) {
        if (r.action == CANCEL) return remove(r.id);
        if (r.action == REDUCE) return void(places.at(r.id).order->lots -= r.lots);
        Levels &own = r.side == BUY ? bids : asks, &other = r.side == BUY ? asks : bids;
        int64_t key = r.side == BUY ? -r.price : r.price, left = r.lots;
        while (left && !other.empty() && other.begin()->first <= -key) {
            Order& resting = other.begin()->second.front();
            int64_t traded = std::min(left, resting.lots);
            trades++, lots += traded, left -= traded;
            if (!(resting.lots -= traded)) remove(resting.id);
        }
        if (!left || r.action != NEW) return;
        auto level = own.try_emplace(key).first;
        places.emplace(r.id, Place{&own, level, level->second.insert(level->second.end(), {r.id, left})});
    }
};

// The practical limit, not a product: dense IDs, a fixed price range, no checks, no output.
struct FlatBook : Totals {
    static constexpr uint32_t PRICES = 32768;
    struct Order { uint32_t lots, price, next, previous; };
    struct Level { uint32_t head, tail; };
    std::vector<Order> orders;
    std::vector<Level> levels;
    uint32_t bid = 0, ask = PRICES - 1;

    explicit FlatBook(size_t count) : orders(count + 1), levels(PRICES) {}

    void remove(uint32_t id) {
        Order& order = orders[id];
        Level& level = levels[order.price];
        (order.previous ? orders[order.previous].next : level.head) = order.next;
        (order.next ? orders[order.next].previous : level.tail) = order.previous;
        order.lots = 0;
        if (level.head) return;
        while (bid && !levels[bid].head) bid--;
        while (ask < PRICES - 1 && !levels[ask].head) ask++;
    }

    void apply(const Request& r) {
        uint32_t id = r.id, price = r.price, left = r.lots;
        if (r.action == CANCEL) {
            if (orders[id].lots) remove(id);
            return;
        }
        if (r.action == REDUCE) return void(orders[id].lots -= left);
        while (left && (r.side == BUY ? ask <= price : bid >= price)) {
            uint32_t resting = levels[r.side == BUY ? ask : bid].head, traded = std::min(left, orders[resting].lots);
            trades++, lots += traded, left -= traded;
            if (!(orders[resting].lots -= traded)) remove(resting);
        }
        if (!left || r.action != NEW) return;
        Level& level = levels[price];
        orders[id] = {left, price, 0, level.tail};
        (level.tail ? orders[level.tail].next : level.head) = id;
        level.tail = id;
        if (r.side == BUY) bid = std::max(bid, price); else ask = std::min(ask, price);
    }
};

template <class Book> void measure(const std::vector<Request>& requests) {
    Book book(requests.size());
    auto start = std::chrono::steady_clock::now();
    for (const Request& request : requests) book.apply(request);
    std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    std::printf("%.1f %ld %ld\n", took.count() / requests.size(), book.trades, book.lots);
}

int64_t steady_ns() {
    timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

// Reads the clock around each request. Writes the nanoseconds of each, then the number of trades, as int64.
void time_each(const std::vector<Request>& requests) {
    MapBook book(requests.size());
    std::vector<int64_t> took(requests.size(), 1);
    for (size_t row = 0; row < requests.size(); row++) {
        Request request = requests[row];
        int64_t start = steady_ns();
        book.apply(request);
        took[row] = steady_ns() - start;
    }
    std::fwrite(took.data(), sizeof(int64_t), took.size(), stdout);
    std::fwrite(&book.trades, sizeof(int64_t), 1, stdout);
}

int main(int count, char** arguments) {
    std::ifstream file(count == 3 ? arguments[2] : "", std::ios::binary);
    if (!file) return std::fputs("usage: baseline map|flat|each FILE\n", stderr), 2;
    std::vector<Request> requests;
    for (Request r; file.read(reinterpret_cast<char*>(&r), sizeof r);) requests.push_back(r);
    if (std::string(arguments[1]) == "each") return time_each(requests), 0;
    std::string(arguments[1]) == "flat" ? measure<FlatBook>(requests) : measure<MapBook>(requests);
}
