// Package releases holds this version against the released ones.
package releases

import (
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
