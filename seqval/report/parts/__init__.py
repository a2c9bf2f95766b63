"""The sections of a look report, each built from a `Subject`."""
