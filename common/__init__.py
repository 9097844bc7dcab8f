"""What every layer shares: errors, checks of arguments, wording, printing and safe writing."""
