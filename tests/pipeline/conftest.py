from tests.review.databases import own_folder  # noqa: F401
