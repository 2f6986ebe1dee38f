// Package demo runs a simulated organization on loopback for --demo.
package demo

import (
	"embed"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// approved differs a little from simulator.Demo, so that there is drift to see.
//
//go:embed baseline.yml
var approved []byte

//go:embed policy.yml leavers.csv tickets.csv
var policyFiles embed.FS

// Demo is a running simulator.
type Demo struct {
	server  *http.Server
	address string
	sim     *simulator.Simulator
	closed  chan struct{}
}

// Start starts the simulator on a free loopback port.
func Start() (*Demo, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("starting the simulator: %w", err)
	}
	sim := simulator.New(simulator.Demo())
	server := &http.Server{Handler: sim, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // A failure shows as failing polls.
	return &Demo{server, listener.Addr().String(), sim, make(chan struct{})}, nil
}

// Close stops the simulator.
func (d *Demo) Close() error {
	close(d.closed)
	return d.server.Close()
}

// Config watches the simulator with its own key, so that no real credentials
// are ever looked up.
func (d *Demo) Config() (*config.Config, error) {
	c, err := config.Parse("demo", []byte("endpoint: http://"+d.address+`
discovery: {enabled: true}
collect: {members: true, organization_roles: true, users: true, public_works: true, user_names: true}
changes: {confirm_after: 30s}
teams:
  - {name: finance, workspaces: Finance}
  - {name: sales, workspaces: [销售.*, Marketing]}
  - {name: data, workspaces: [Data platform, 供应链]}`))
	if err != nil {
		return nil, err
	}
	c.Collector.API.Credentials.AccessKeyID = simulator.KeyID
	c.Collector.API.Credentials.AccessKeySecret = simulator.KeySecret
	return c, nil
}

// Baseline returns the demo's approved roles.
func Baseline() (*baseline.Baseline, error) {
	b, _, err := baseline.Parse("the demo's baseline", approved)
	return b, err
}

// Policy returns the demo's rules.
func Policy(loader *policy.Loader) (*policy.Policy, error) {
	loader.BuiltIn = policyFiles
	return loader.Load("policy.yml", policy.Files{})
}
