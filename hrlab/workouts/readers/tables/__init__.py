"""Tables with a row for each record: CSV, TSV, xlsx and Parquet."""
