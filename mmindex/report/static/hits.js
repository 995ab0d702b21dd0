showHits(DATA);
