"""De novo sequencing: by least ambiguity, or by the evidence of all ions."""
