# Every target installs the tools it needs, pinned, into .tools/. `make help` lists them.

TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/bin:$(PATH)
export SAM_CLI_TELEMETRY := 0

FFMPEG := .tools/bin/ffmpeg
TEST_ENV := .tools/test/installed
TEST_BIN := .tools/test/bin

# What `make test` and `make lint` need installed.
TEST_TOOLS := $(FFMPEG) $(TEST_ENV)
LINT_TOOLS := $(TEST_ENV)

.PHONY: help demo test lint
.DELETE_ON_ERROR:

help: ## List these targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | awk -F ':.*## ' '{ printf "  make %-9s %s\n", $$1, $$2 }'

demo: $(FFMPEG) ## Run a bundled recipe on the free mock provider, and print the video's path
	cargo run --locked -p zap-cli -- run hello-world

test: $(TEST_TOOLS) ## Run every test, those on the local AWS stack included
	cargo build --locked --workspace
	cargo test --locked --workspace

lint: $(LINT_TOOLS) ## Run every formatter check, linter and type checker
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(TEST_BIN)/shellcheck .ci/run $$(git ls-files '*.sh')

$(FFMPEG): cli/ffmpeg-requirements.txt
	@infra/install.sh ffmpeg $@

.tools/%/installed: infra/requirements/%.txt
	@infra/install.sh venv $(@D) $<
	@touch $@
