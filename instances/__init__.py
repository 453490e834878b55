"""Cases, plans and results: their types, schema, readers and writers. Private to feederopt."""
