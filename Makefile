# Every target installs the tools it needs, pinned, into .tools/. `make help` lists them.

TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS)/bin:$(PATH)
export SAM_CLI_TELEMETRY := 0

PROFILE ?= dist
TARGET := $(or $(CARGO_TARGET_DIR),target)
FFMPEG := .tools/bin/ffmpeg
TEST_ENV := .tools/test/installed
TEST_BIN := .tools/test/bin
WEB := .tools/web/installed
WEB_BIN := .tools/web/node_modules/.bin

.PHONY: help demo generate test simulate lint lint-web browser-tools hyperframes debug-binaries
.DELETE_ON_ERROR:

help: ## List these targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | awk -F ':.*## ' '{ printf "  make %-9s %s\n", $$1, $$2 }'

demo: $(FFMPEG) ## Run a bundled recipe on the free mock provider, and print the video's path
	cargo run --locked -p zap-cli -- run hello-world

test: $(FFMPEG) $(TEST_ENV) browser-tools debug-binaries ## Run every test, those on the local AWS stack included
	cargo test --locked --workspace --no-fail-fast

generate: ## Write docs/openapi.json, docs/zap.schema.json and the dashboard's types again
	ZAP_UPDATE_DOCS=1 cargo test --locked --workspace --test engine -- openapi_document published_schema

# Tests run these programs. Built together with the tests, they share every dependency.
debug-binaries:
	cargo build --locked --workspace --bins --tests

simulate: ## Audit 100,000 simulated worlds (SEEDS=n), or print one in full (REPLAY=seed)
	cargo run --locked --profile $(PROFILE) -p zap-simulation -- $(if $(REPLAY),--replay $(REPLAY),$(or $(SEEDS),100000))

lint: $(TEST_ENV) lint-web lint-aws lint-bench lint-dist ## Run every formatter check, linter and type checker
	cargo fmt --all --check
	rustfmt --check --edition 2024 $$(git ls-files shared/providers/src/adapters)
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(TEST_BIN)/shellcheck .ci/run infra/compat/rustdoc infra/media/launchers/chromium infra/media/launchers/hyperframes $$(git ls-files '*.sh')

lint-web: $(WEB) ## Check only the JavaScript and CSS
	$(WEB_BIN)/biome ci --error-on-warnings
	$(WEB_BIN)/tsc --project shared/api/src/pages

# The browser tests share HyperFrames' Node and Chromium.
browser-tools: $(WEB) hyperframes

# The script knows when it has nothing to do.
hyperframes:
	@infra/media/install.sh .tools/hyperframes

$(WEB): infra/web/package.json infra/web/package-lock.json
	@infra/install.sh npm $(@D) $(<D)
	@touch $@

$(FFMPEG): cli/ffmpeg-requirements.txt
	@infra/install.sh ffmpeg $@

.tools/%/installed: infra/requirements/%.txt
	@infra/install.sh venv $(@D) $<
	@touch $@

include infra/aws.mk
include infra/compat/compat.mk
include infra/dist/dist.mk
include tests/bench/bench.mk
