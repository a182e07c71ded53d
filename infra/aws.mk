# The Makefile's targets for AWS. docs/deployment.md explains their variables.

STACK ?= zap
PORT ?= 8080

SAM_ENV := .tools/deploy/installed
SAM := .tools/deploy/bin/sam
LAYER_FFMPEG := .tools/layer/ffmpeg

# A program starts on Lambda only if it needs nothing from a glibc newer than 2.34, which holds for Zap built on up to 2.36.
# Any other machine links with Zig. Either way, infra/package.py checks the result.
HOST := $(shell uname -m)-$(lastword $(shell getconf GNU_LIBC_VERSION 2>/dev/null))
CROSS ?= $(if $(filter $(addprefix x86_64-2.,2% 30 31 32 33 34 35 36),$(HOST)),0,1)
BINARIES := $(TARGET)/$(if $(filter 1,$(CROSS)),x86_64-unknown-linux-gnu/)$(PROFILE:dev=debug)

.PHONY: build template deploy stack soak binaries lint-aws

build: $(addprefix dist/,run.zip drain.zip webhook.zip ffmpeg.zip) ## Build the Lambda functions and the FFmpeg layer as zips in dist/

template: $(SAM_ENV) ## Check template.yaml with SAM, and build what it deploys
	$(SAM) validate --lint --region us-east-1
	$(SAM) build

deploy: template ## Create or update the stack STACK in your AWS account, with PARAMETERS="Name=value ..."
	$(SAM) deploy --stack-name "$$STACK" --resolve-s3 --capabilities CAPABILITY_IAM --no-fail-on-empty-changeset \
		--parameter-overrides "CatalogFile=\"$(if $(CATALOG),catalog.yaml)\" $$PARAMETERS"
export STACK PARAMETERS CATALOG

stack: $(FFMPEG) $(TEST_ENV) ## Run the AWS stack on this machine, on an emulator
	cargo build --locked --workspace
	$(TEST_BIN)/python -m infra.stack --binaries $(TARGET)/debug --port $(PORT)

soak: $(FFMPEG) $(TEST_ENV) debug-binaries ## Make RUNS (200) live runs at once on the local AWS stack, while its drains are killed
	ZAP_SOAK_RUNS=$(or $(RUNS),200) ZAP_SOAK_ASSET_MB=$(or $(ASSET_MB),1000) \
		cargo test --locked --workspace --test aws soak:: -- --nocapture --test-threads 1

lint-aws: $(TEST_ENV) ## Check only template.yaml and the Python
	$(TEST_BIN)/cfn-lint template.yaml
	$(TEST_BIN)/ruff format --check
	$(TEST_BIN)/ruff check
	$(TEST_BIN)/mypy

ifeq ($(CROSS),1)
# cargo-lambda's own optimisations abort on a panic, which would fail a whole batch of messages.
binaries: .tools/cross/installed
	PATH="$(TOOLS)/cross/bin:$$PATH" cargo lambda build --locked --profile $(PROFILE) --x86-64 --disable-optimizations \
		--package zap-run --package zap-drain --package zap-webhook
	@for name in run drain webhook; do cp -p $(TARGET)/lambda/zap-$$name/bootstrap $(BINARIES)/zap-$$name; done
else ifeq ($(PROFILE),dev)
binaries: debug-binaries
else
binaries:
	cargo build --locked --profile $(PROFILE) --workspace --exclude zap-tests --exclude zap-simulation --exclude zap-bench
endif

dist/%.zip: binaries
	@python3 infra/package.py $@ bootstrap $(BINARIES)/zap-$* $(and $(CATALOG),$(filter run,$*),--catalog "$$CATALOG")

dist/ffmpeg.zip: $(LAYER_FFMPEG)
	@python3 infra/package.py $@ bin/ffmpeg $<

$(LAYER_FFMPEG): cli/ffmpeg-requirements.txt
	@infra/install.sh ffmpeg $@ manylinux2014_x86_64

# `sam build` calls these, by the names in template.yaml.
build-RunFunction: dist/run.zip
build-WebhookFunction: dist/webhook.zip
build-DrainFunction build-MediaFunction: dist/drain.zip
build-FfmpegLayer: dist/ffmpeg.zip
build-RunFunction build-WebhookFunction build-DrainFunction build-MediaFunction build-FfmpegLayer:
	python3 -m zipfile --extract $< "$$ARTIFACTS_DIR"
	chmod -R 755 "$$ARTIFACTS_DIR"
