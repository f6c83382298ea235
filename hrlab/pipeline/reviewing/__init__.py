"""What the review page and `hrlab review` work on: an output folder, or files that were dropped on the page."""
