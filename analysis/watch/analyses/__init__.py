"""The three analyses of a watch: the incremental check, the journal scan and the snapshot."""
