// Package binary tests the real program: its commands, signals, files and pages.
package binary

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
