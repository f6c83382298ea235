"""One module a command, each with a `Config` dataclass and a `main(config, out)`."""
