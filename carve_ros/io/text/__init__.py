"""Text files as people save them: decoding, YAML and JSON, and messages that name the field."""
