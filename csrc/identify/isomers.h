/* Choosing among peptides of one mass by the ions that tell them apart. */
#ifndef MM_ISOMERS_H
#define MM_ISOMERS_H

#include "identify.h"

/* Gives a match its exact scores, after its modifications have moved. */
typedef void rescore_fn(mm_match *match, void *context);

/* The entry's matches come by falling XCorr, and the first options->reported get a standing.
 * Unless they were chosen by Sp, the best placement of each one's modifications joins them, and
 * isomers exchange their places so that the one with the best evidence stands first. */
mm_status mm_settle_isomers(const mm_database *database, const mm_identify_options *options,
                            const float *mz, const float *intensity, const mm_search_entry *entry,
                            mm_match *matches, mm_standing *standings, rescore_fn *rescore,
                            void *context);

#endif
