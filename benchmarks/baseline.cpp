// The task done the plain way: a vector per bucket, a std::map from SID to peaks, and JSON through
// a stream.
//
//     baseline DATABASE.mxs COUNTED_QUERIES OUT.json
//
// It prints the seconds that reconstruction took.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <map>
#include <vector>

using Pair = std::pair<uint32_t, uint32_t>;
using Peaks = std::vector<Pair>;
using Candidates = std::map<uint32_t, Peaks>;

constexpr uint32_t WIDTH = 20, BUCKETS = 2000;

static std::vector<Peaks> build_index(const char *path) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<uint32_t> words(file.tellg() / 4);
    file.seekg(0).read(reinterpret_cast<char *>(words.data()), words.size() * 4);
    std::vector<Peaks> index(BUCKETS);
    uint32_t start = words.at(1) + 2;
    for (uint32_t sid = 0; sid < words[1]; start = words[2 + sid++])
        for (uint32_t at = start + 4; at < words[2 + sid]; at++)
            if (uint32_t bucket = (words[at] >> 8) / WIDTH; bucket < BUCKETS)
                index[bucket].emplace_back(sid, words[at] & 255);
    // A bucket is in order of SID already; one spectrum's peaks in it go by intensity.
    for (Peaks &bucket : index)
        for (size_t i = 1; i < bucket.size(); i++)
            for (size_t k = i; k > 0 && bucket[k] < bucket[k - 1]; k--)
                std::swap(bucket[k], bucket[k - 1]);
    return index;
}

static std::vector<Peaks> read_queries(const char *path) {
    std::ifstream file(path);
    size_t count;
    file >> count;
    std::vector<Peaks> queries(count);
    for (Peaks &query : queries) {
        file >> count;
        query.resize(count);
        for (auto &[mz, intensity] : query)
            file >> mz >> intensity;
    }
    return queries;
}

static Candidates reconstruct(const std::vector<Peaks> &index, const Peaks &query) {
    Candidates candidates;
    for (auto [mz, unused] : query)
        if (mz / WIDTH < BUCKETS)
            for (auto [sid, intensity] : index[mz / WIDTH])
                candidates[sid].emplace_back(mz, intensity);
    return candidates;
}

static void write_json(std::ostream &out, const Candidates &candidates) {
    const char *before = "";
    out << '[';
    for (const auto &[sid, peaks] : candidates) {
        out << before << "{\"" << sid << "\":[";
        for (size_t i = 0; i < peaks.size(); i++)
            out << (i ? ",[" : "[") << peaks[i].first << ',' << peaks[i].second << ']';
        out << "]}";
        before = ",";
    }
    out << ']';
}

int main(int count, char **arguments) {
    if (count != 4) {
        std::cerr << "usage: baseline DATABASE.mxs COUNTED_QUERIES OUT.json\n";
        return 2;
    }
    auto index = build_index(arguments[1]);
    auto queries = read_queries(arguments[2]);

    if (std::getenv("BASELINE_WARM_UP")) // as the other contenders' kernels get
        for (const Peaks &query : queries)
            reconstruct(index, query);
    auto start = std::chrono::steady_clock::now();
    std::vector<Candidates> results;
    for (const Peaks &query : queries)
        results.push_back(reconstruct(index, query));
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;

    std::ofstream out(arguments[3]);
    out << '[';
    for (size_t i = 0; i < results.size(); i++)
        write_json(out << (i ? "," : ""), results[i]);
    out << "]\n";
    std::cout << took.count() << '\n';
}
