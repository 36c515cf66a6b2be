"""From named columns to years and decimals."""
