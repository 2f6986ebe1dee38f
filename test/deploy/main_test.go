// Package deploy tests the archives, the Debian package, the image, the chart and the manifests.
package deploy

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
