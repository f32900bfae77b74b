// A toy sender, in an event loop of its own, competes with two CUBIC flows through CoDel.
#include <cstdio>
#include <deque>
#include <linkq.hpp>

int main() {
    constexpr double round_trip = 0.04, end = 60;
    linkq::Simulation path("rate=20Mbit queue='codel ecn' source=download,flows=2,rtt=40ms warm-up=5s");

    // The sender hears of each fate one round trip later.
    struct News {
        double time;
        bool is_congested;
    };
    std::deque<News> returning;
    double now = 0, window = 2, last_cut = 0;
    uint64_t sent = 0, heard = 0;

    while (now < end) {
        for (; sent - heard < window; sent++) path.send(now, sent, 1, 1514, LINKQ_SEND_ECN);
        now = std::min({end, path.next_time(), returning.empty() ? end : returning.front().time});
        path.run(now, [&](const linkq_event &event) {
            returning.push_back({event.time + round_trip, event.fate != LINKQ_FATE_DELIVERED});
        });
        // The window grows by a packet in each round trip, and is halved at most once in one.
        for (; !returning.empty() && returning.front().time <= now; returning.pop_front(), heard++) {
            const bool cuts = returning.front().is_congested && now > last_cut + round_trip;
            window = cuts ? std::max(2.0, window / 2) : window + 1 / window;
            last_cut = cuts ? now : last_cut;
        }
    }
    for (const linkq::Answer &one : path.answer().classes())
        std::printf("%s: %.1f Mbit/s, %.1f ms\n", one.name().c_str(), one.goodput_bits_per_second() / 1e6,
                    1e3 * one.mean_delay());
}
