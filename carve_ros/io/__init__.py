"""Files, maps, bags and message codecs."""
