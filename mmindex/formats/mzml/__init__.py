"""The XML formats of whole runs: mzML and mzXML."""
