"""Text, tables and folders as people have them. Other code uses these through ``vagus.tables``."""
