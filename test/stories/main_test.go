// Package stories follows a simulated organization minute by minute, and checks the record and the alerts.
// The files story*_test.go are its rig.
package stories

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
