# The certifier's map. Latched, so that a bag is enough to audit.

string map_digest  # as in the Configuration
uint8[] zip        # a ZIP file with lanelet2_map.osm and, if there is one, map_projector_info.yaml
