"""From bytes, workbooks and DataFrames to rows of text."""
