"""The synthetic city that `bikezones demo` runs on."""
