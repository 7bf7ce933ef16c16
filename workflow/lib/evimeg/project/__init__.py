"""A study on disk: its configuration, sheets, logs, stored objects, tables and report."""
