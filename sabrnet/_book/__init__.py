"""A book of options on one surface: its terms, its values, and its vega by quote."""
