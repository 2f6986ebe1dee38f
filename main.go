// Command quickbi_exporter serves the roles and permissions of an Alibaba Cloud
// Quick BI organization as Prometheus metrics.
package main

import (
	"cmp"
	"context"
	_ "embed"
	"io"
	"log"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/prometheus/common/version"

	"github.com/quickbiexporter/quickbi_exporter/internal/cli"
)

// sourceVersion is the version of a build that was not stamped with one.
//
//go:embed VERSION
var sourceVersion string

func main() {
	version.Version = cmp.Or(version.Version, strings.TrimSpace(sourceVersion))

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	// Libraries print to these, the credential library secrets too.
	log.SetOutput(io.Discard)
	silence := func() { os.Stdout = nil } // Writes to a nil file fail, and go nowhere.
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdout, os.Stderr, silence))
}
