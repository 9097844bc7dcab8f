"""The papers' printed tables, each beside a fresh computation."""
