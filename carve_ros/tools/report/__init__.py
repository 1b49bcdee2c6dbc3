"""Shows audits and single certificates to people: an offline HTML page, or a picture."""
