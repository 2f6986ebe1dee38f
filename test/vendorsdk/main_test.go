// Package vendorsdk holds the signer and the simulator against the vendor's client.
package vendorsdk

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
