/* SEQUEST's scores for one spectrum and one peptide (Eng, McCormack and Yates, 1994). */
#include "sequest.h"
#include "common/sorting.h"

#include <math.h>
#include <stdlib.h>

enum { REDUCED_PEAKS = 200, REGIONS = 10 };

/* A key falls as its bin rises, and carries the height, which is not negative, in its low half. */
static void order_by_bin(mm_bin *bins, size_t count) {
    sort_key *keys = (sort_key *)bins;
    for (size_t i = 0; i < count; i++)
        keys[i] =
            (uint64_t)(INT32_MAX - (int64_t)bins[i].bin) << 32 | key_of(bins[i].value, 0) >> 32;
    sort_falling(keys, count);
    for (size_t i = 0; i < count; i++) {
        uint64_t key = keys[i];
        bins[i] = (mm_bin){(int32_t)(INT32_MAX - (int64_t)(key >> 32)), height_of(key << 32)};
    }
}

void mm_order_by_height(mm_bin *bins, size_t count) {
    sort_key *keys = (sort_key *)bins;
    for (size_t i = 0; i < count; i++)
        keys[i] = key_of(bins[i].value, ~(uint32_t)bins[i].bin);
    sort_falling(keys, count);
    for (size_t i = 0; i < count; i++) {
        uint64_t key = keys[i];
        bins[i] = (mm_bin){(int32_t)~key, height_of(key)};
    }
}

/* Append in order of bin. A bin keeps its highest value. */
static size_t append(mm_bin *bins, size_t count, mm_bin next) {
    if (!count || bins[count - 1].bin != next.bin)
        bins[count++] = next;
    else if (next.value > bins[count - 1].value)
        bins[count - 1].value = next.value;
    return count;
}

static size_t bin_peaks(size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                        double window, double highest_mz, size_t top, const mm_model *model,
                        mm_bin *out) {
    size_t count = 0;
    for (size_t i = 0; i < peaks && mz[i] <= highest_mz; i++) {
        mm_bin next = {bin_of(mz[i], model), intensity[i]};
        /* The score tables rely on the order, and a damaged index may hold any peaks. */
        int is_sound = next.value < INFINITY && (!count || next.bin >= out[count - 1].bin);
        if (is_sound && next.value > 0 && !(fabs(mz[i] - precursor_mz) < window / 2))
            count = append(out, count, next);
    }
    if (top && count > top) {
        mm_order_by_height(out, count);
        count = top;
        order_by_bin(out, count);
    }
    return count;
}

static float highest(const mm_bin *bins, size_t count) {
    float most = 0;
    for (size_t i = 0; i < count; i++)
        most = bins[i].value > most ? bins[i].value : most;
    return most;
}

/* The highest value within one bin of this one. */
static float value_near(const mm_bin *bins, size_t count, int32_t bin) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        *(bins[middle].bin < bin - 1 ? &low : &high) = middle + (bins[middle].bin < bin - 1);
    }
    while (high < count && bins[high].bin <= bin + 1)
        high++;
    return highest(bins + low, high - low);
}

size_t mm_reduce(size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                 const mm_model *model, mm_bin *out, uint32_t *immonium) {
    static const struct {
        uint8_t letter;
        double mz;
    } ions[] = {
        {'M', 104.0528}, {'H', 110.0713}, {'F', 120.0808}, {'Y', 136.0757}, {'W', 159.0917}};
    size_t count =
        bin_peaks(peaks, mz, intensity, precursor_mz, 10, MM_MAX_MZ, REDUCED_PEAKS, model, out);
    float base = highest(out, count), equalised[REDUCED_PEAKS];
    *immonium = 0;
    for (size_t i = 0; i < count; i++) {
        equalised[i] = value_near(out, count, out[i].bin) / base * 100;
        for (size_t k = 0; k < sizeof ions / sizeof *ions; k++)
            *immonium |= out[i].bin == bin_of(ions[k].mz, model) ? letter_bit(ions[k].letter) : 0;
    }
    for (size_t i = 0; i < count; i++)
        out[i].value = equalised[i];
    return count;
}

/* The neutral mass of the b or y fragment on one side of the bond after residue `cut`. */
static double fragment(const mm_peptide *p, size_t cut, int is_y) {
    return is_y ? p->prefix[p->length] - p->prefix[cut] + p->c_term + WATER
                : p->prefix[cut] - p->prefix[0] + p->n_term;
}

double mm_preliminary_score(const mm_bin *reduced, size_t count, uint32_t immonium,
                            const mm_peptide *peptide, const mm_model *model, uint32_t *matched) {
    double intensity = 0;
    uint32_t consecutive = 0, predicted = 0;
    *matched = 0;
    for (uint32_t series = 0; series < 2 * peptide->fragment_charges; series++) {
        float before = 0;
        for (size_t cut = 1; cut < peptide->length; cut++, predicted++) {
            double mz = fragment(peptide, cut, series % 2) / (series / 2 + 1) + PROTON;
            float value = value_near(reduced, count, bin_of(mz, model));
            intensity += value;
            *matched += value > 0;
            consecutive += value > 0 && before > 0;
            before = value;
        }
    }
    return sp_of(intensity, *matched, consecutive, predicted, immonium, peptide->letters);
}

size_t mm_observed(size_t peaks, const float *mz, const float *intensity, double precursor_mz,
                   double highest_mz, const mm_model *model, mm_bin *out) {
    size_t count = bin_peaks(peaks, mz, intensity, precursor_mz, model->precursor_window,
                             highest_mz, model->top_peaks, model, out);
    if (!count)
        return 0;
    /* Today's engines take roots, and drop what is under a twentieth of the highest root. */
    for (size_t i = 0; i < count && !model->classic; i++)
        out[i].value = sqrtf(out[i].value);
    float floor = model->classic ? 0 : highest(out, count) / 20;
    int32_t region = out[count - 1].bin / REGIONS + 1;
    size_t kept = 0;
    for (size_t first = 0, last = 0; first < count; first = last) {
        while (last < count && out[last].bin / region == out[first].bin / region)
            last++;
        float most = highest(out + first, last - first);
        for (size_t i = first; i < last; i++)
            if (out[i].value > floor)
                out[kept++] = (mm_bin){out[i].bin, out[i].value / most * 50};
    }
    return kept;
}

size_t mm_theoretical(const mm_peptide *peptide, const mm_model *model, mm_bin *out) {
    static const double losses[] = {0, AMMONIA, WATER, CARBON_MONOXIDE};
    size_t count = 0;
    for (uint32_t series = 0; series < 2 * peptide->fragment_charges; series++) {
        /* Only b ions lose carbon monoxide, and only singly charged ions are given losses. */
        size_t kinds = !model->losses || series > 1 ? 1 : series % 2 ? 3 : 4;
        for (size_t cut = 1; cut < peptide->length; cut++) {
            for (size_t kind = 0; kind < kinds; kind++) {
                double mass = fragment(peptide, cut, series % 2) - losses[kind];
                int32_t bin = bin_of(mass / (series / 2 + 1) + PROTON, model);
                out[count++] = (mm_bin){bin, kind ? 10 : 50};
                for (int32_t side = -1; side <= 1 && model->flanks; side += 2)
                    out[count++] = (mm_bin){bin + side, kind ? 10 : 25};
            }
        }
    }
    order_by_bin(out, count);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        kept = append(out, kept, out[i]);
    return kept;
}

/* A window over b's peaks slides along a's, so the cost is that of the two lists, at any bin width.
 */
double mm_hixcorr(const mm_bin *a, size_t a_count, const mm_bin *b, size_t b_count, int32_t lags) {
    double aligned = 0, shifted = 0, window = 0;
    size_t leaving = 0, same = 0, entering = 0;
    for (size_t i = 0; i < a_count; i++) {
        int64_t bin = a[i].bin;
        for (; entering < b_count && b[entering].bin <= bin + lags; entering++)
            window += b[entering].value;
        for (; leaving < entering && b[leaving].bin < bin - lags; leaving++)
            window -= b[leaving].value;
        while (same < entering && b[same].bin < bin)
            same++;
        if (same < entering && b[same].bin == bin)
            aligned += (double)a[i].value * b[same].value;
        shifted += a[i].value * window;
    }
    return aligned - shifted / (2 * lags + 1);
}
