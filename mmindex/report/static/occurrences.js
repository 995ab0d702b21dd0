// The compounds of each sample. A row shows its compound in every group, and its best spectrum.
import { DATA } from "./dom.js";
import { showHits } from "./mirror.js";

showHits(DATA, null, { example: "spectra>2" });
