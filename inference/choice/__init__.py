"""The default answer: which models are weighed, and what is mended on the way."""
