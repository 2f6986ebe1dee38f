version: "2"
run:
  build-tags: [packaging]
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, misspell, modernize, nilerr, nolintlint, revive, unconvert, unparam, usestdlibvars]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/quickbiexporter/quickbi_exporter]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
