/* Building one block's table of cleaned peaks by m/z or by neutral loss: a counting sort. */
#include "postings.h"

#include <string.h>

mm_status mm_weight_codes(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                          uint16_t *codes) {
    for (const mm_summary *s = summaries; s < summaries + spectra; s++)
        for (size_t i = s->first_peak; i < s[1].first_peak; i++)
            codes[i] = (uint16_t)(weight_code(cosine_weight(s, peaks[i].weight)) << 8 |
                                  weight_code(peaks[i].weight));
    return MM_OK;
}

mm_status mm_build_peak_table(const mm_summary *summaries, size_t spectra, const mm_peak *peaks,
                              const uint16_t *codes, int by_loss, double origin, double per_dalton,
                              uint32_t buckets, uint32_t *offsets, uint32_t *postings) {
    /* The first pass counts. The second fills each bucket from its end, so SIDs are walked down. */
    memset(offsets, 0, ((size_t)buckets + 1) * sizeof *offsets);
    for (int is_filling = 0; is_filling < 2; is_filling++) {
        for (size_t sid = spectra; sid--;) {
            double precursor = summaries[sid].precursor_mz;
            if (by_loss && isnan(precursor))
                continue;
            for (size_t i = summaries[sid].first_peak; i < summaries[sid + 1].first_peak; i++) {
                double value = by_loss ? precursor - peaks[i].mz : peaks[i].mz;
                uint32_t *offset = offsets + bucket_of(value - origin, per_dalton, buckets);
                if (is_filling)
                    postings[--*offset] = (uint32_t)sid << 16 | codes[i];
                else
                    ++*offset;
            }
        }
        for (uint32_t bucket = 0; bucket < buckets && !is_filling; bucket++)
            offsets[bucket + 1] += offsets[bucket];
    }
    return MM_OK;
}
