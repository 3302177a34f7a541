VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PACKAGES  ?= ./...
TESTFLAGS ?=
BENCH     ?=
FUZZTIME  ?= 10s
TARGETS   ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 java

.PHONY: build dist check test lint bench fuzz clean

build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-X main.version=$(VERSION)' -o irondoor ./cmd/irondoor

dist: $(if $(filter linux/%,$(TARGETS)),bin/nfpm)
	scripts/dist '$(VERSION)' $(TARGETS)

# Lint, and every test that needs only Go.
check: lint
	IRONDOOR_TEST_POSTGRES= go test -short -timeout=5m $(TESTFLAGS) $(PACKAGES)

# Starts a throwaway PostgreSQL, unless IRONDOOR_TEST_POSTGRES names one.
# IRONDOOR_TEST_CHROMIUM names another browser than the chromium on PATH, and
# IRONDOOR_TEST_SCREENSHOTS a folder for pictures of the pages.
test: e2e/node/node_modules/.package-lock.json bin/oauth2-proxy bin/nfpm bin/pebble
	scripts/ensure-tools chromium pgbouncer jdk gson gradle
	[ "$$(uname)" != Linux ] || scripts/ensure-tools apache caddy nginx promtool dpkg
	scripts/with-postgres go test -timeout=15m $(TESTFLAGS) $(PACKAGES)

lint: bin/golangci-lint
	bin/golangci-lint run $(PACKAGES)

bench: bin/oauth2-proxy
	[ "$$(uname)" != Linux ] || scripts/ensure-tools caddy
	scripts/with-postgres go run ./bench $(BENCH)

fuzz:
	scripts/fuzz $(FUZZTIME)

clean:
	rm -rf irondoor bin dist e2e/node/node_modules

bin/golangci-lint: tools/go.mod tools/go.sum
	go build -C tools -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

# A module of its own, so that it is built with the versions that it was released with.
bin/oauth2-proxy: tools/oauth2-proxy/go.mod tools/oauth2-proxy/go.sum
	go build -C tools/oauth2-proxy -o ../../$@ github.com/oauth2-proxy/oauth2-proxy/v7

bin/nfpm: tools/nfpm/go.mod tools/nfpm/go.sum
	go build -C tools/nfpm -o ../../$@ github.com/goreleaser/nfpm/v2/cmd/nfpm

bin/pebble: tools/pebble/go.mod tools/pebble/go.sum
	go build -C tools/pebble -o ../../$@ github.com/letsencrypt/pebble/v2/cmd/pebble

e2e/node/node_modules/.package-lock.json: e2e/node/package.json e2e/node/package-lock.json
	scripts/ensure-tools npm
	cd e2e/node && npm ci --ignore-scripts --no-audit --no-fund
