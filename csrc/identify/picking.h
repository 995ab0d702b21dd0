/* Open search, first step: the forms whose ions a spectrum's highest peaks hit most often. */
#ifndef MM_PICKING_H
#define MM_PICKING_H

#include "forms.h"

#include <stdlib.h>
#include <string.h>

enum { PICKS = 96, PICKING_PEAKS = 100, NARROW_BONUS = 6, LIGHTEST_PEAK = 200 };

typedef struct {
    const mm_match *forms[PICKS];
    uint8_t votes[PICKS], tally[MM_BLOCK_SPECTRA];
    size_t count;
    uint64_t in_window;
} picks;

static size_t forms_below(const mm_form_block *block, double mass) {
    size_t first = 0;
    for (size_t left = block->form_count; left;) {
        size_t half = left / 2, is_below = block->forms[first + half].mass < mass;
        first += -is_below & (half + 1);
        left = (left - is_below) / 2;
    }
    return first;
}

/* A form comes from a file, so it is checked before it is spelt out. */
static int is_sound(const mm_database *d, const mm_match *m) {
    if (m->length < 2 || m->length > MM_MAX_LENGTH || m->mod_count > MM_MOST_MODS ||
        m->start + (size_t)m->length >= d->length ||
        !(fabs(m->n_term) + fabs(m->c_term) + fabs(m->mass) < 1e6) || m->site)
        return 0;
    for (size_t k = 0; k < m->mod_count; k++)
        if ((m->slots >> 8 * k & 255) > m->length + 1u ||
            (m->mods >> 8 * k & 255) >= d->variable_count)
            return 0;
    for (size_t k = 0; k < m->length; k++)
        if (isnan(d->masses[d->text[m->start + k]]))
            return 0;
    return 1;
}

/* Of equal votes the lower hash stays, which favours neither targets nor decoys. */
static void offer_pick(picks *p, const mm_match *form, uint8_t votes) {
    size_t at = p->count;
    while (at && (votes > p->votes[at - 1] ||
                  (votes == p->votes[at - 1] && form->hash < p->forms[at - 1]->hash)))
        at--;
    if (at == PICKS)
        return;
    p->count += p->count < PICKS;
    memmove(p->forms + at + 1, p->forms + at, (p->count - 1 - at) * sizeof *p->forms);
    memmove(p->votes + at + 1, p->votes + at, p->count - 1 - at);
    p->forms[at] = form;
    p->votes[at] = votes;
}

/* `peaks` are the observed bins, and are put in order of height. The higher half votes twice, and a
 * form that needs no shift starts ahead. */
static mm_status pick(picks *p, const mm_identify_options *options, const mm_search_entry *e,
                      mm_bin *peaks, size_t count) {
    const mm_model *model = &options->model;
    double low = e->mass - options->highest_shift, high = e->mass - options->lowest_shift,
           reach = fmax(model->width / 2, 0.02);
    mm_order_by_height(peaks, count);
    p->count = p->in_window = 0;
    for (const mm_form_block *block = options->blocks;
         block < options->blocks + options->block_count; block++) {
        if (block->heaviest < low || block->lightest > high)
            continue;
        memset(p->tally, 0, sizeof p->tally);
        for (size_t i = 0, used = 0; i < count && used < PICKING_PEAKS; i++) {
            double mz = (peaks[i].bin + model->offset - 0.5) * model->width;
            if (mz < LIGHTEST_PEAK || (mz + reach) * MM_ION_BINS_PER_DALTON >= MM_ION_BINS)
                continue;
            uint32_t start = block->offsets[(size_t)((mz - reach) * MM_ION_BINS_PER_DALTON)];
            uint32_t stop = block->offsets[(size_t)((mz + reach) * MM_ION_BINS_PER_DALTON) + 1];
            uint8_t votes = 1 + (used++ < PICKING_PEAKS / 2);
            if (start > stop || stop > block->ion_count)
                return MM_DAMAGED;
            for (const uint16_t *ion = block->ions + start; ion < block->ions + stop; ion++)
                p->tally[*ion] += votes;
        }
        for (int32_t isotope = options->lowest_isotope; isotope <= options->highest_isotope;
             isotope++) {
            double mass = e->mass - isotope * ISOTOPE_STEP;
            if (mass + e->tolerance >= block->lightest && mass - e->tolerance <= block->heaviest)
                for (size_t f = forms_below(block, mass - e->tolerance),
                            last = forms_below(block, mass + e->tolerance);
                     f < last; f++)
                    p->tally[f] += NARROW_BONUS;
        }
        size_t first = block->lightest >= low ? 0 : forms_below(block, low);
        size_t last = block->heaviest < high ? block->form_count : forms_below(block, high);
        p->in_window += last > first ? last - first : 0;
        for (size_t group = first / 64 * 64; group < last; group += 64) {
            uint8_t least = p->count == PICKS ? p->votes[PICKS - 1] : 3, most = 0;
            for (size_t f = 0; f < 64; f++)
                most = p->tally[group + f] > most ? p->tally[group + f] : most;
            for (size_t f = group; most >= least && f < group + 64; f++)
                if (p->tally[f] >= least && f >= first && f < last)
                    offer_pick(p, block->forms + f, p->tally[f]);
        }
    }
    return MM_OK;
}

#endif
