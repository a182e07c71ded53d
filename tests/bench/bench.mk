# The benchmarks and the load check. Both use the profile that is shipped; PROFILE=release tries them on the one that
# `cargo install` uses, and PROFILE=dev on debug builds.

BUILT := $(abspath $(TARGET))/$(PROFILE:dev=debug)
BASELINE := .tools/baseline/function.cjs
# The features are those of `make build`, so what is measured is what is shipped.
MEASURED := --workspace --exclude zap-tests --exclude zap-simulation

# Whether a row is among ROWS. With no ROWS, every row is.
wanted = $(if $(ROWS),$(filter $1,$(ROWS)),$1)

.PHONY: bench load lint-bench

bench: $(FFMPEG) $(if $(call wanted,start),$(BASELINE)) $(if $(call wanted,finish),.tools/moviepy/installed) ## Measure speed; ROWS="start cli live polling flat stitch finish asset reuse batch price" picks
	cargo build --locked --profile $(PROFILE) $(MEASURED)
	$(if $(call wanted,polling flat price),cargo build --locked --profile $(PROFILE) -p zap-simulation)
	$(if $(call wanted,live reuse),cargo build --locked --workspace --bin live)
	$(BUILT)/zap-bench $(ROWS)

load: $(FFMPEG) ## Start RUNS=1000 live runs at once on `zap serve` against the fakes, kill it midway, and audit the bill
	cargo build --locked --profile $(PROFILE) $(MEASURED) --bin zap
	cargo build --locked --workspace --bin live
	ZAP_BINARIES=$(BUILT) $(BUILT)/../debug/live load $(or $(RUNS),1000)

lint-bench: $(WEB) $(BASELINE)
	$(WEB_BIN)/tsc --project $(dir $(BASELINE))

$(BASELINE): $(wildcard tests/bench/baseline/*)
	@infra/install.sh npm $(@D) tests/bench/baseline
	@cp tests/bench/baseline/function.ts tests/bench/baseline/tsconfig.json $(@D)
	$(@D)/node_modules/.bin/esbuild $(@D)/function.ts --bundle --minify --platform=node --main-fields=module,main \
		--log-level=warning --outfile=$@
