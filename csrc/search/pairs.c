/* The exact score of a query and one library spectrum: find every pair of peaks within the
 * tolerance, and where peaks compete, take pairs greedily so that each peak is used once. */
#include "scoring.h"

#include <stdlib.h>

mm_status mm_open_scorer(scorer *s, const mm_search_options *options, size_t peaks, const float *mz,
                         const float *intensity, double precursor_mz) {
    *s = (scorer){.options = options, .precursor_mz = precursor_mz};
    mm_summary summaries[2] = {{.precursor_mz = precursor_mz}};
    const int64_t offsets[2] = {0, (int64_t)peaks};
    mm_peak *cleaned = malloc((peaks + 1) * sizeof *cleaned);
    s->peaks = malloc((peaks + 1) * sizeof *s->peaks);
    mm_status status = MM_NO_MEMORY;
    if (cleaned && s->peaks)
        status = mm_clean(offsets, 1, mz, intensity, &options->cleaning, summaries, cleaned);
    s->count = status ? 0 : summaries[1].first_peak;
    for (size_t i = 0; i < s->count; i++) {
        double at = cleaned[i].mz,
               weight = weight_for(options->score, summaries, cleaned[i].weight);
        s->peaks[i] = (query_peak){at, tolerance_at(options->tolerance, at), weight,
                                   weight * log2(weight), (float)sqrt(weight)};
    }
    free(cleaned);
    return status;
}

void mm_close_scorer(scorer *s) {
    free(s->peaks);
    free(s->pairs);
}

/* Append the pairs whose library peak, moved by shift, is within tolerance. Both lists are sorted.
 */
static mm_status find_pairs(scorer *s, const mm_peak *peaks, uint32_t count, double shift,
                            uint32_t shifted, int *compete) {
    const query_peak *query = s->peaks;
    uint32_t q = 0, low = 0, unpaired = 0;
    while (q < s->count && low < count) {
        double gap = peaks[low].mz + shift - query[q].mz;
        if (!(fabs(gap) <= query[q].tolerance)) {
            low += gap < 0;
            q += !(gap < 0);
            continue;
        }
        uint32_t i = low;
        do {
            if (s->pair_count == s->pair_room) {
                if (s->pair_room >= MM_MOST_PAIRS)
                    return MM_CROWDED;
                size_t room = s->pair_room ? 2 * s->pair_room : 64;
                mm_pair *more = realloc(s->pairs, room * sizeof *more);
                if (!more)
                    return MM_NO_MEMORY;
                s->pairs = more;
                s->pair_room = room;
            }
            s->pairs[s->pair_count++] =
                (mm_pair){0, (float)query[q].mz, peaks[i].mz, q, i, shifted};
        } while (++i < count && peaks[i].mz + shift - query[q].mz <= query[q].tolerance);
        *compete |= low < unpaired || i > low + 1;
        unpaired = i;
        q++;
    }
    return MM_OK;
}

/* Ties fall as they do in matchms: the pair that it would have listed last comes first. */
static inline int by_share(const void *left, const void *right) {
    const mm_pair *a = left, *b = right;
    if (a->share != b->share)
        return a->share > b->share ? -1 : 1;
    if (a->shifted != b->shifted)
        return a->shifted ? -1 : 1;
    if (a->peak != b->peak)
        return a->peak > b->peak ? -1 : 1;
    return a->query_peak > b->query_peak ? -1 : 1;
}

static void sort_by_share(mm_pair *pairs, size_t count) {
    if (count > 64) {
        qsort(pairs, count, sizeof *pairs, by_share);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        mm_pair pair = pairs[i];
        size_t at = i;
        for (; at > 0 && by_share(&pair, pairs + at - 1) < 0; at--)
            pairs[at] = pairs[at - 1];
        pairs[at] = pair;
    }
}

/* The first `preferred` pairs all come before the others. */
static mm_status choose_greedily(scorer *s, size_t preferred, uint32_t peaks) {
    uint8_t few[512] = {0};
    uint8_t *used = s->count + peaks <= sizeof few ? few : calloc(s->count + peaks, 1);
    if (!used)
        return MM_NO_MEMORY;
    sort_by_share(s->pairs, preferred);
    sort_by_share(s->pairs + preferred, s->pair_count - preferred);
    size_t kept = 0;
    for (const mm_pair *pair = s->pairs; pair < s->pairs + s->pair_count; pair++) {
        if (used[pair->query_peak] || used[s->count + pair->peak])
            continue;
        used[pair->query_peak] = used[s->count + pair->peak] = 1;
        s->pairs[kept++] = *pair;
    }
    s->pair_count = kept;
    if (used != few)
        free(used);
    return MM_OK;
}

mm_status mm_score_spectrum(scorer *s, const mm_search_block *block, uint32_t sid, double least,
                            double *score) {
    const mm_summary *summary = block->summaries + sid;
    if (summary->first_peak > summary[1].first_peak || summary[1].first_peak > block->peak_count)
        return MM_DAMAGED;
    const mm_peak *peaks = block->peaks + summary->first_peak;
    uint32_t count = summary[1].first_peak - summary->first_peak;
    mm_mode mode = s->options->mode;
    mm_score kind = s->options->score;
    int compete = 0;

    double shift = s->precursor_mz - summary->precursor_mz;
    if (mode == MM_HYBRID && shifts_as_matchms(kind) &&
        fabs(shift) <= tolerance_at(s->options->tolerance, s->precursor_mz))
        mode = MM_OPEN;
    *score = 0;
    s->pair_count = 0;
    mm_status status =
        mode == MM_NEUTRAL_LOSS ? MM_OK : find_pairs(s, peaks, count, 0, 0, &compete);
    size_t unshifted = s->pair_count;
    if (!status && mode >= MM_NEUTRAL_LOSS)
        status = find_pairs(s, peaks, count, shift, 1, &compete);
    if (status)
        return status;
    compete |= unshifted && s->pair_count > unshifted;
    mm_pair *const end = s->pairs ? s->pairs + s->pair_count : NULL;

    if (kind == MM_ENTROPY) { /* a pair's share is at most sqrt(a * b), which needs no logarithm */
        double bound = 0;
        for (mm_pair *pair = s->pairs; pair != end; pair++)
            bound += s->peaks[pair->query_peak].root * sqrtf(peaks[pair->peak].weight);
        if (bound + 1e-5 < least)
            return MM_OK;
    }
    for (mm_pair *pair = s->pairs; pair != end; pair++) {
        const query_peak *q = s->peaks + pair->query_peak;
        double b = weight_for(kind, summary, peaks[pair->peak].weight);
        double share = share_of(kind, q->weight, q->entropy, b);
        pair->share = share > 0 ? share : 0;
    }
    if (compete && choose_greedily(s, shifts_as_matchms(kind) ? 0 : unshifted, count))
        return MM_NO_MEMORY;
    double total = 0;
    for (size_t i = 0; i < s->pair_count; i++)
        total += s->pairs[i].share;
    /* Weights are floats, so digits past the sixth are noise that would only break true ties. */
    *score = total >= 1 ? 1 : total >= 1e-4 ? (double)(int32_t)(total * 1e6 + 0.5) / 1e6 : total;
    return MM_OK;
}

mm_status mm_explain(const mm_search_block *block, uint32_t sid, const mm_search_options *options,
                     size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                     mm_pair *pairs, size_t *count) {
    scorer s;
    double score;
    mm_status status = mm_open_scorer(&s, options, peaks, mz, intensity, precursor_mz);
    if (!status)
        status = mm_score_spectrum(&s, block, sid, 0, &score);
    *count = status ? 0 : s.pair_count;
    for (size_t i = 0; i < *count; i++)
        pairs[i] = s.pairs[i];
    mm_close_scorer(&s);
    return status;
}

void mm_share_bounds(mm_score score, uint16_t *bounds) {
    for (size_t i = 0; i < 256; i++) {
        double a = (double)((i + 1) * (i + 1)) / 65536, a_log_a = a * log2(a);
        for (size_t k = 0; k <= i; k++) {
            double share = share_of(score, a, a_log_a, (double)((k + 1) * (k + 1)) / 65536);
            bounds[256 * i + k] = bounds[256 * k + i] =
                (uint16_t)ceil(share * (MM_BOUND_SCALE + 1));
        }
    }
}
