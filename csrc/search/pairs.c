/* The exact score of a query and one library spectrum: find every pair of peaks within the
 * tolerance, and where peaks compete, take pairs greedily so that each peak is used once. */
#include "common/dispatch.h"
#include "scoring.h"

#include <stdlib.h>

static void mark_reach(scorer *s) {
    s->bins_per_dalton = fmin(3 / s->peaks[s->count - 1].tolerance, 1000);
    for (const query_peak *q = s->peaks; q < s->peaks + s->count; q++) {
        uint32_t code = weight_code(q->weight);
        code += !code;
        int64_t last = near_bin(s, q->mz + q->tolerance + 1e-7);
        for (int64_t bin = near_bin(s, q->mz - q->tolerance - 1e-7); bin <= last; bin++) {
            uint8_t *own = s->near + (bin & (NEAR_BINS - 1));
            *own = *own > code ? *own : (uint8_t)code;
        }
    }
}

static inline size_t start_bin(const scorer *s, double mz) {
    double bin = mz * s->starts_per_dalton;
    return bin > 0 ? (size_t)(int64_t)(bin < START_BINS - 1 ? bin : START_BINS - 1) : 0;
}

static inline double reach_of(const query_peak *q) {
    return q->mz + q->tolerance + 1e-7;
}

static void mark_starts(scorer *s) {
    s->starts_per_dalton = START_BINS / reach_of(s->peaks + s->count - 1);
    size_t bin = 0;
    for (uint32_t q = 0; q < s->count; q++)
        for (size_t last = start_bin(s, reach_of(s->peaks + q)); bin <= last; bin++)
            s->starts[bin] = q;
}

mm_status mm_open_cleaned(scorer *s, const mm_search_options *options, const mm_summary *summary,
                          const mm_peak *peaks, size_t count, mm_ion ion) {
    *s = (scorer){
        .options = options, .precursor_mz = summary->precursor_mz, .polarity = ion.polarity};
    if (options->shifts_by_charge && options->mode == MM_HYBRID && abs(ion.charge) > 1)
        s->further_shift = abs(ion.charge);
    s->peaks = malloc((count + 1) * sizeof *s->peaks);
    s->near = calloc(NEAR_BINS, 1);
    s->starts = malloc(START_BINS * sizeof *s->starts);
    if (!s->peaks || !s->near || !s->starts)
        return MM_NO_MEMORY;
    for (; s->count < count; s->count++) {
        double at = peaks[s->count].mz,
               weight = weight_for(options->score, summary, peaks[s->count].weight);
        s->peaks[s->count] =
            (query_peak){at, tolerance_at(options->tolerance, at), weight, weight * log2(weight)};
    }
    if (count) {
        mark_reach(s);
        mark_starts(s);
    }
    return MM_OK;
}

mm_status mm_open_scorer(scorer *s, const mm_search_options *options, const mm_spectra *queries,
                         size_t query, mm_ion ion) {
    const mm_spectra one = {queries->offsets + query,     queries->mz,
                            queries->intensity,           queries->precursor_mz + query,
                            queries->cut_charges + query, 1};
    mm_summary summaries[2] = {{0}};
    mm_peak *cleaned = malloc((size_t)(one.offsets[1] - one.offsets[0] + 1) * sizeof *cleaned);
    mm_status status =
        cleaned ? mm_clean(&one, &options->cleaning, summaries, cleaned) : MM_NO_MEMORY;
    *s = (scorer){0};
    if (!status)
        status = mm_open_cleaned(s, options, summaries, cleaned, summaries[1].first_peak, ion);
    free(cleaned);
    return status;
}

void mm_close_scorer(scorer *s) {
    free(s->peaks);
    free(s->pairs);
    free(s->near);
    free(s->starts);
}

/* The sum of the bounds, if each of a spectrum's peaks got the best query peak near it, or 0 for
 * too few pairs. That takes a lookup for each peak and no branch, and spares most candidates the
 * search for pairs. */
INLINE uint64_t bound_of(const scorer *s, const mm_summary *summary, const mm_peak *peaks,
                         uint32_t count, const double *shifts, size_t shift_count) {
    enum { GROUP = 64 };
    const mm_search_options *options = s->options;
    uint64_t sum = 0, matched = 0;
    for (uint32_t first = 0; first < count; first += GROUP) {
        uint32_t found[GROUP], kept = 0, stop = count - first < GROUP ? count - first : GROUP;
        for (uint32_t i = 0; i < stop; i++) {
            uint32_t code = 0;
            for (size_t k = 0; k < shift_count; k++) {
                uint32_t own = code_near(s, peaks[first + i].mz + shifts[k]);
                code = own > code ? own : code;
            }
            found[kept] = code << 8 | i;
            kept += code != 0;
        }
        if (count <= GROUP && kept < options->min_matches)
            return 0;
        for (uint32_t k = 0; k < kept; k++) {
            float weight = peaks[first + (found[k] & 255)].weight;
            sum += options->bounds[(found[k] & 0xFF00) |
                                   weight_code(weight_for(options->score, summary, weight))];
        }
        matched += kept;
    }
    return matched >= options->min_matches ? sum : 0;
}

INLINE int may_reach(const scorer *s, const mm_summary *summary, const mm_peak *peaks,
                     uint32_t count, const double *shifts, size_t shift_count, double least) {
    uint64_t sum = bound_of(s, summary, peaks, count, shifts, shift_count);
    return sum && (double)sum >= (least - 1e-5) * MM_BOUND_SCALE;
}

uint16_t mm_unshifted_bound(const scorer *s, const mm_search_block *block, uint32_t place) {
    const mm_summary *summary = block->summaries + place;
    if (summary->first_peak > summary[1].first_peak || summary[1].first_peak > block->peak_count)
        return UINT16_MAX; /* scoring it finds the damage */
    const double no_shift = 0;
    uint64_t sum = bound_of(s, summary, block->peaks + summary->first_peak,
                            summary[1].first_peak - summary->first_peak, &no_shift, 1);
    return sum < UINT16_MAX ? (uint16_t)sum : UINT16_MAX;
}

static mm_status make_room(scorer *s) {
    if (s->pair_room >= MM_MOST_PAIRS)
        return MM_CROWDED;
    size_t room = s->pair_room ? 2 * s->pair_room : 64;
    mm_pair *more = realloc(s->pairs, room * sizeof *more);
    if (!more)
        return MM_NO_MEMORY;
    s->pairs = more;
    s->pair_room = room;
    return MM_OK;
}

/* Append the pairs whose library peak, moved by shift, is within tolerance. Both lists are sorted.
 * Only the peaks that are near some query peak are looked for, and `starts` leads close to that. */
static mm_status find_pairs(scorer *s, const mm_peak *peaks, uint32_t count, double shift,
                            uint32_t shifted, int *compete) {
    const query_peak *query = s->peaks;
    uint32_t low = 0, unpaired = 0;
    for (uint32_t first = 0; first < count; first += 64) {
        uint64_t marks = 0;
        for (uint32_t i = count - first < 64 ? count - first : 64; i--;)
            marks += marks + (code_near(s, peaks[first + i].mz + shift) != 0);
        for (; marks; marks &= marks - 1) {
            uint32_t i = first + (uint32_t)__builtin_ctzll(marks);
            double moved = peaks[i].mz + shift;
            uint32_t start = s->starts[start_bin(s, moved)];
            low = start > low ? start : low;
            while (low < s->count && moved - query[low].mz > query[low].tolerance)
                low++;
            for (uint32_t q = low; q < s->count && fabs(moved - query[q].mz) <= query[q].tolerance;
                 q++) {
                mm_status status = s->pair_count == s->pair_room ? make_room(s) : MM_OK;
                if (status)
                    return status;
                s->pairs[s->pair_count++] =
                    (mm_pair){0, (float)query[q].mz, peaks[i].mz, q, i, shifted};
                *compete |= q < unpaired || q > low;
                unpaired = q + 1;
            }
        }
    }
    return MM_OK;
}

/* Ties fall as they do in matchms: the pair that it would have listed last comes first. */
static inline int by_share(const void *left, const void *right) {
    const mm_pair *a = left, *b = right;
    if (a->share != b->share)
        return a->share > b->share ? -1 : 1;
    if (a->shifted != b->shifted)
        return a->shifted > b->shifted ? -1 : 1;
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

mm_status mm_score_spectrum(scorer *s, const mm_search_block *block, uint32_t place, double least,
                            double *score) {
    const mm_summary *summary = block->summaries + place;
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
    const double shifts[] = {0, shift, shift * s->further_shift};
    if (least >= 0 && !(mode != MM_HYBRID  ? may_reach(s, summary, peaks, count,
                                                       shifts + (mode == MM_NEUTRAL_LOSS), 1, least)
                        : s->further_shift ? may_reach(s, summary, peaks, count, shifts, 3, least)
                                           : may_reach(s, summary, peaks, count, shifts, 2, least)))
        return MM_OK;
    mm_status status =
        mode == MM_NEUTRAL_LOSS ? MM_OK : find_pairs(s, peaks, count, 0, 0, &compete);
    size_t unshifted = s->pair_count;
    if (!status && mode >= MM_NEUTRAL_LOSS)
        status = find_pairs(s, peaks, count, shift, 1, &compete);
    if (!status && mode == MM_HYBRID && s->further_shift) {
        status = find_pairs(s, peaks, count, shifts[2], 2, &compete);
        compete = 1;
    }
    if (status)
        return status;
    compete |= unshifted && s->pair_count > unshifted;
    mm_pair *const end = s->pairs ? s->pairs + s->pair_count : NULL;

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
                     const mm_spectra *query, mm_ion ion, mm_pair *pairs, size_t *count) {
    scorer s;
    double score;
    mm_search_block whole = *block;
    whole.summaries = block->by_sid.summaries;
    uint32_t place = place_in(&block->by_sid, sid);
    mm_status status = mm_open_scorer(&s, options, query, 0, ion);
    if (!status && s.count)
        status = place < block->by_sid.count ? mm_score_spectrum(&s, &whole, place, -1, &score)
                                             : MM_DAMAGED;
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
