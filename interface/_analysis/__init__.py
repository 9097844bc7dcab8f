"""All that is said of one fit, which the command and the report only set out."""
