// A backtest: prints the product of two markets' mids whenever it moves. EUR/USD and USD/JPY give EUR/JPY.
// c++ -std=c++17 cross_rate.cpp $(pkg-config --cflags --libs tickring) -o cross_rate
// ./cross_rate SYMBOL SYMBOL RECORDING...
#include <iostream>
#include <tickring.hpp>

namespace prices = tickring::prices;

int main(int argc, char **argv) try {
    if (argc < 4) throw std::runtime_error("usage: cross_rate SYMBOL SYMBOL RECORDING...");
    auto bus = tickring::Subscriber::from_recording({argv + 3, argv + argc});
    bus.select(nullptr, argv[1]).select(nullptr, argv[2]);
    for (std::optional<int64_t> last; !bus.is_finished();) {
        if (!bus.poll()) continue;
        const tickring::Market &first = bus.market(argv[1]), &second = bus.market(argv[2]);
        auto cross = first.has_mid && second.has_mid ? prices::mul(first.mid, second.mid) : std::nullopt;
        if (cross != std::exchange(last, cross))
            std::cout << bus.now() << ' ' << (cross ? tickring::format_price(*cross) : "none") << '\n';
    }
    if (const char *error = bus.backtest_error()) throw std::runtime_error(error);
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
