VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PACKAGES  ?= ./...
TESTFLAGS ?=
BENCH     ?=
FUZZTIME  ?= 10s

.PHONY: build test lint bench fuzz clean

build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-X main.version=$(VERSION)' -o irondoor ./cmd/irondoor

# Starts a throwaway PostgreSQL, unless IRONDOOR_TEST_POSTGRES names one.
test:
	scripts/with-postgres go test $(TESTFLAGS) $(PACKAGES)

lint: bin/golangci-lint
	bin/golangci-lint run $(PACKAGES)

bench:
	scripts/with-postgres go run ./bench $(BENCH)

fuzz:
	scripts/fuzz $(FUZZTIME)

clean:
	rm -rf irondoor bin dist

bin/golangci-lint: tools/go.mod tools/go.sum
	go build -C tools -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
