"""The PSI-MS terms for fragmentation by electrons, which gives the c and z ions of a peptide."""

# Stored under these names whatever a file calls them, for `identify` to find. mzml.c has them too.
BY_ELECTRONS = {
    "MS:1000598": "electron transfer dissociation",
    "MS:1000250": "electron capture dissociation",
    "MS:1002631": "electron-transfer/higher-energy collision dissociation",
    "MS:1003182": "electron-transfer/collision-induced dissociation",
    "MS:1003294": "electron activated dissociation",
}
