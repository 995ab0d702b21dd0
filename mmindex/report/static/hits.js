import { DATA } from "./dom.js";
import { showHits } from "./mirror.js";

showHits(DATA);
