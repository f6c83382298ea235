from tests.review.databases import db, own_folder, postgres, postgres_server, sql  # noqa: F401
