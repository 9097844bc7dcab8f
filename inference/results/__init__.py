"""What a fit offers, its checks, and writing it to a file."""
