// The best-first search of Ulate's thesis, as the baseline of the dynamic programme.
//
// Reads the number of nodes, the most steps to take, and the cost matrix of mm_best_ladders.
// Prints its seconds, its steps, and the three least ambiguities that it met.
#include <algorithm>
#include <bitset>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <queue>
#include <unordered_set>
#include <vector>

using Peaks = std::bitset<128>;

struct Ladder {
    Peaks peaks;
    int size;
    double cost;
    // More peaks first, and then less ambiguity.
    bool operator<(const Ladder &other) const {
        return size != other.size ? size < other.size : cost > other.cost;
    }
};

int main() {
    int nodes;
    long most_steps, steps = 0;
    if (std::scanf("%d %ld", &nodes, &most_steps) != 2 || nodes > 128)
        return 1;
    std::vector<double> costs(nodes * nodes), best;
    for (double &cost : costs)
        if (std::scanf("%lf", &cost) != 1)
            return 1;

    auto begin = std::chrono::steady_clock::now();
    std::priority_queue<Ladder> pending;
    std::unordered_set<Peaks> met;
    for (pending.push({Peaks(1), 0, 0}); steps < most_steps && !pending.empty(); steps++) {
        Ladder ladder = pending.top();
        pending.pop();
        if (ladder.size > 1) {
            best.push_back(std::ldexp(1 + ladder.cost, -ladder.size));
            std::sort(best.begin(), best.end());
            best.resize(std::min<size_t>(best.size(), 3));
        }
        for (int added = 1, below = 0, above = 0; added < nodes; added++) {
            if (ladder.peaks[added]) {
                below = added;
                continue;
            }
            while (above < nodes && (above < added || !ladder.peaks[above]))
                above++;
            double change = costs[added * nodes + below];
            if (above < nodes)
                change += costs[above * nodes + added] - costs[above * nodes + below];
            Peaks peaks = Peaks(ladder.peaks).set(added);
            if (std::isfinite(change) && met.insert(peaks).second)
                pending.push({peaks, ladder.size + 1, ladder.cost + change});
        }
    }
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - begin;
    std::printf("%g %ld", took.count(), steps);
    for (double value : best)
        std::printf(" %.17g", value);
}
