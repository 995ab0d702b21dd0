import { DATA } from "./dom.js";
import { showSightings } from "./sighting-table.js";

showSightings(DATA);
