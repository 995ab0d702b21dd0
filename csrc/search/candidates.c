/* Scoring the spectra of a block that a table has led to. Their peaks lie far apart, so most of
 * the work is to have them fetched in time: from memory, and for a cold index from the disk. */
#include "common/dispatch.h"
#include "searching.h"

enum { AHEAD = 8, DISK_AHEAD = 64 };

mm_status mm_score_hit(scorer *s, const mm_search_block *block, uint32_t place, uint64_t lowest_sid,
                       double entry, mm_hit *hit) {
    const mm_summary *summary = block->summaries + place;
    hit->score = 0;
    if ((!block->sids && block->first_sid + place < lowest_sid) ||
        !passes_filters(summary, s->options, s->precursor_mz, s->polarity))
        return MM_OK;
    if (block->removed) { /* a filter may leave out nearly all, so this comes before the score */
        uint32_t sid = block->sids ? block->sids[place] : place;
        if (sid < block->by_sid.count && is_removed(block->removed, sid))
            return MM_OK;
    }
    double score;
    entry = fmax(entry, 0);
    mm_status status = mm_score_spectrum(s, block, place, entry, &score);
    if (status || !(score > 0 && score >= entry && s->pair_count >= s->options->min_matches))
        return status;
    uint32_t sid = block->sids ? block->sids[place] : place;
    if (sid >= block->by_sid.count)
        return MM_DAMAGED;
    *hit = (mm_hit){block->first_sid + sid, score, summary->precursor_mz, s->pair_count};
    return MM_OK;
}

const uint32_t *mm_best_first(scratch *work, size_t count) {
    if (count < 12)
        return work->candidates;
    uint32_t next[129] = {0};
    for (size_t i = 0; i < count; i++)
        next[(~work->candidates[i] >> 25) + 1]++;
    for (size_t rank = 1; rank < 128; rank++)
        next[rank] += next[rank - 1];
    for (size_t i = 0; i < count; i++)
        work->spare[next[~work->candidates[i] >> 25]++] = work->candidates[i];
    return work->spare;
}

static void ask_disk(const mm_search_block *block, const uint32_t *candidates, size_t count,
                     uint32_t least) {
    for (int is_peaks = 0; is_peaks < 2; is_peaks++) {
        for (size_t i = 0; i < count; i++) {
            uint32_t place = candidates[i] & 0xFFFF;
            if (candidates[i] >> 16 < least)
                continue;
            if (is_peaks)
                will_need_peaks(block, place, place + 1);
            else
                mm_will_need(block->summaries + place, block->summaries + place + 2);
        }
    }
}

mm_status mm_score_candidates(search *s, const mm_search_block *block, const uint32_t *candidates,
                              size_t count) {
    for (size_t i = 0; i < count; i++) {
        if ((candidates[i] & 0xFFFF) >= block->spectra)
            return MM_DAMAGED;
        if (i < 4 * AHEAD)
            __builtin_prefetch(block->summaries + (candidates[i] & 0xFFFF));
    }
    uint32_t least = entry_sum(s);
    for (size_t i = 0, fetched = 0, asked = 0; i < count; i++) {
        if (candidates[i] >> 16 < least)
            continue;
        if (s->is_cold && i + AHEAD >= asked && asked < count) {
            size_t first = asked > i ? asked : i;
            asked = count - first < DISK_AHEAD ? count : first + DISK_AHEAD;
            ask_disk(block, candidates + first, asked - first, least);
        }
        for (fetched = fetched > i ? fetched : i; fetched < count && fetched <= i + AHEAD;
             fetched++) {
            if (fetched + 3 * AHEAD < count)
                __builtin_prefetch(block->summaries + (candidates[fetched + 3 * AHEAD] & 0xFFFF));
            if (candidates[fetched] >> 16 >= least)
                fetch_peaks(block, candidates[fetched] & 0xFFFF);
        }
        mm_status status = try_spectrum(s, block, candidates[i] & 0xFFFF);
        if (status)
            return status;
        least = entry_sum(s);
    }
    return MM_OK;
}
