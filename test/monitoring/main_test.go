// Package monitoring has Prometheus, Alertmanager and Grafana's library read the shipped rules, routes and dashboard.
package monitoring

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
