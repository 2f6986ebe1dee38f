VERSION ?= $(shell cat VERSION)
REVISION ?= $(shell git rev-parse --short HEAD 2>/dev/null)
DIST ?= dist

BIN := $(CURDIR)/bin
# The oldest and the newest that docs/chat.md names.
ALERTMANAGERS := $(BIN)/alertmanager-v0.32.0/alertmanager $(BIN)/alertmanager-v0.35.0/alertmanager
DEBIAN := $(BIN)/debian-12
GOLANGCI_LINT := $(BIN)/golangci-lint-v2.15.0/golangci-lint
KUBERNETES := $(BIN)/kubernetes-1.34
NFPM := $(BIN)/nfpm-v2.48.0/nfpm
PROMETHEUS3 := $(BIN)/prometheus3
RENDER := tools/dashboard/render

STAMP := github.com/prometheus/common/version
BUILD := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X $(STAMP).Version=$(VERSION) -X $(STAMP).Revision=$(REVISION)'
# Prometheus and promtool come from PATH if both are there.
NEED_PROMETHEUS := $(if $(shell command -v prometheus >/dev/null && command -v promtool),,$(PROMETHEUS3)/promtool)
GO_TEST := PATH="$$PATH:$(PROMETHEUS3)" go test

export ALIBABA_CLOUD_ECS_METADATA_DISABLED := true

.PHONY: build tools test test-all test-race test-prometheus3 test-packaging lint bench fuzz generate dist

build:
	$(BUILD) -o quickbi_exporter .

# All that the linters and the slower tests need, besides the system's packages.
tools: $(GOLANGCI_LINT) $(RENDER)/node_modules $(ALERTMANAGERS) $(PROMETHEUS3)/promtool $(NFPM) $(KUBERNETES)/bin/kube-apiserver $(DEBIAN)/root.img

test:
	go test -short -count=1 ./...
	cd test && go test -short -count=1 ./...
	@echo "Left to make test-all: all seeds, tests in real time, Prometheus and the alerts, Alertmanager and the browser."

test-all: $(NEED_PROMETHEUS) $(ALERTMANAGERS)
	$(GO_TEST) -count=1 -timeout=30m ./...
	cd test && $(GO_TEST) -count=1 -timeout=40m -v ./...

# The race detector is for what runs at once: polls, scrapes, pages, reloads, the store's writer and signals. It needs a C compiler.
test-race:
	go test -race -short -count=1 -timeout=30m ./...
	cd test && go test -race -count=1 -timeout=30m -v -run 'Reload|SIGTERM|Kill|DiskThatHangs|WhileServing|SlowReader|LogsReader' ./binary

test-prometheus3: $(PROMETHEUS3)/promtool
	cd test && PATH="$(PROMETHEUS3):$$PATH" go test -count=1 -timeout=30m -v -run Prometheus ./...

# Needs Debian, root, git, buildah, QEMU, mmdebstrap and micromamba.
test-packaging: $(NFPM) $(KUBERNETES)/bin/kube-apiserver $(DEBIAN)/root.img
	cd test && PATH="$(KUBERNETES)/bin:$(dir $(NFPM)):$$PATH" go test -tags packaging -count=1 -timeout=40m -v -run Packaging ./deploy

# Needs Node, shellcheck and flake8.
lint: $(GOLANGCI_LINT) $(RENDER)/node_modules
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')) && [ -z "$$unformatted" ] || { echo "gofmt -w $$unformatted"; exit 1; }
	for module in . test tools/dashboard; do (cd $$module && go mod tidy -diff && go vet -tags packaging ./... && $(GOLANGCI_LINT) run) || exit; done
	cd $(RENDER) && npx --no eslint .
	shellcheck .ci/run deploy/debian/*.sh test/testdata/*.sh
	flake8 --max-line-length=120 test/testdata

bench: $(NEED_PROMETHEUS)
	cd test && $(GO_TEST) -run '^$$' -bench . -benchtime 1x -timeout=60m ./bench
	go test -run '^$$' -bench . ./internal/pages ./internal/table

fuzz:
	for package in apiclient internal/config internal/baseline internal/table internal/lists; do go test -run '^$$' -fuzz . -fuzztime 1m -fuzzminimizetime 1s ./$$package || exit; done

# Rewrites the golden files, the dashboard, the copies of it and of the rules, and the screenshot.
generate:
	cd test && go test -p 1 -count=1 -run 'Golden|Generated|DemoCommands|Browser' ./binary ./deploy ./monitoring -update

dist: $(NFPM)
	mkdir -p $(DIST) && rm -f $(DIST)/quickbi[-_]exporter*.tar.gz $(DIST)/quickbi[-_]exporter*.deb
	set -e; out=$(abspath $(DIST)); stage=$$(mktemp -d); trap 'rm -rf "$$stage"' EXIT; \
	for os in linux darwin; do for arch in amd64 arm64; do \
		name=quickbi_exporter-$(VERSION).$$os-$$arch; \
		GOOS=$$os GOARCH=$$arch $(BUILD) -o $$stage/$$name/quickbi_exporter .; \
		cp -R README.md README.zh-CN.md CHANGELOG.md config.example.yml deploy docs $$stage/$$name; \
		tar -C $$stage -czf $$out/$$name.tar.gz $$name; \
		if [ $$os = linux ]; then \
			VERSION=$(VERSION) ARCH=$$arch BINARY=$$stage/$$name/quickbi_exporter $(NFPM) package -f deploy/debian/nfpm.yml -p deb -t $$out; \
		fi; \
	done; done
	cd $(DIST) && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) quickbi*.tar.gz quickbi*.deb >sha256sums.txt

$(PROMETHEUS3)/promtool: tools/go.mod
	@echo "Building the pinned Prometheus and promtool. The first time, this takes about 7 minutes."
	@echo "For make test-all, any prometheus and promtool from 2.42 on PATH will do instead."
	go build -C tools -tags remove_all_sd -o $(PROMETHEUS3)/ tool
	@touch $@

$(RENDER)/node_modules: $(RENDER)/package-lock.json
	cd $(RENDER) && npm ci --no-audit --no-fund
	@touch $@

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

# Its Go module lacks the web assets that it embeds, and no test opens them.
$(BIN)/alertmanager-%/alertmanager:
	set -e; source=$$(mktemp -d); trap 'rm -rf "$$source"' EXIT; cd "$$source"; \
	go mod download github.com/prometheus/alertmanager@$*; \
	cp -R "$$(go env GOMODCACHE)/github.com/prometheus/alertmanager@$*/." .; chmod -R u+w .; \
	mkdir -p ui/app/dist; touch ui/app/dist/index.html; \
	GOWORK=off go build -trimpath -o $(@D)/ ./cmd/alertmanager ./cmd/amtool

# A Debian machine for QEMU, from this one's package sources.
$(DEBIAN)/root.img:
	set -e; root=$$(mktemp -d); trap 'rm -rf "$$root"' EXIT; mkdir -p $(@D); chmod 755 "$$root"; \
	mmdebstrap --quiet --variant=apt --include=systemd,systemd-sysv,udev,dbus,curl,procps,ca-certificates,init-system-helpers,linux-image-cloud-amd64 \
		--setup-hook='sync-in /etc/apt/apt.conf.d /etc/apt/apt.conf.d' \
		bookworm "$$root" $(firstword $(wildcard /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list)); \
	cp "$$root"/boot/vmlinuz-* $(@D)/kernel; cp "$$root"/boot/initrd.img-* $(@D)/initrd; \
	mke2fs -q -F -t ext4 -d "$$root" $@.new 2G; mv $@.new $@

$(KUBERNETES)/bin/kube-apiserver:
	micromamba create --quiet --yes --prefix $(KUBERNETES) --override-channels --channel conda-forge \
		kubernetes-server=1.34 kubernetes-client=1.34 kubernetes-helm=4 etcd
	@touch $@

$(NFPM):
	GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
