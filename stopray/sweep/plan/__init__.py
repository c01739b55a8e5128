"""Which cells there are: the spec, its shards, and the ledger of what is solved."""
