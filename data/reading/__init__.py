"""From a file to lifetimes: its table in `files`, roles in `columns`, and values in `cells`."""
