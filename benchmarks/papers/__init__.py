"""The five papers' power studies, one script a paper."""
